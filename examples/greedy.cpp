// Usage: greedy FILE.atsp SECONDS SEED. Prints ever better noisy nearest-neighbour tours.
#include <ctime>
#include <fstream>
#include <iostream>
#include <numeric>
#include <random>
#include <vector>
int main(int, char** argv) {
  std::ifstream in(argv[1]); std::string word; int size = 0; std::mt19937 rng(std::stoi(argv[3]));
  while (in >> word && word != "EDGE_WEIGHT_SECTION") if (word == "DIMENSION:") in >> size;
  std::vector<long long> d(size * size); for (auto& x : d) in >> x;
  std::vector<int> jobs(size - 1); std::iota(jobs.begin(), jobs.end(), 0); long long best = -1;
  do {
    long long total = 0; int at = size - 1;  // the last node is the virtual job
    for (int i = 0; i < size - 1; total += d[at * size + jobs[i]], at = jobs[i++])
      for (int j = i + 1; j < size - 1; j++)
        if (rng() % 8 && d[at * size + jobs[j]] < d[at * size + jobs[i]]) std::swap(jobs[i], jobs[j]);
    if (best < 0 || total < best) { best = total; for (int j : jobs) std::cout << j << ' '; std::cout << std::endl; }
  } while (std::clock() < std::stod(argv[2]) * CLOCKS_PER_SEC);
}
