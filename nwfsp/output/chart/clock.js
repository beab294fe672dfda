// The times of a plan in words, and the ticks of its axis. Dates are handled as UTC, which has no summer time.
class PlanClock {
  static DAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
  static STEPS_S = [1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 604800, 2419200, 31449600];
  static MONDAY_MS = 4 * 86400000;

  constructor(data) {
    this.start = data.start;
    this.seconds = data.seconds;
    this.unit = data.unit ? ` ${data.unit}` : "";
    this.isDated = data.start !== null;
  }

  // Returns the day of the week, the date and the time of day.
  parts(time) {
    const date = new Date(this.start + Math.round(time * this.seconds) * 1000), text = date.toISOString();
    return [PlanClock.DAYS[date.getUTCDay()], text.slice(0, 10), text.slice(11, 19).replace(/:00$/, "")];
  }

  length(time) {
    return `${Number(time.toFixed(6))}${this.unit}`;
  }

  moment(time) {
    return this.isDated ? this.parts(time).join(" ") : this.length(time);
  }

  shortMoment(time) {
    return this.isDated ? this.parts(time).filter((_, at) => at !== 1).join(" ") : this.length(time);
  }

  // Returns a round step that is at least so long, and a time from which such steps count.
  grid(least) {
    if (!this.isDated) {
      const power = 10 ** Math.floor(Math.log10(least));
      return [[1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least), 0];
    }
    const step = PlanClock.STEPS_S.find((seconds) => seconds >= least * this.seconds) ?? least * this.seconds;
    return [step / this.seconds, (PlanClock.MONDAY_MS - this.start) / 1000 / this.seconds];
  }

  rounded(time, least) {
    const [step, origin] = this.grid(least);
    return origin + step * Math.round((time - origin) / step);
  }

  // Yields each tick's time with its two lines of text. The upper one names the day when that changes.
  *ticks(from, to, least) {
    const [step, origin] = this.grid(least);
    let lastDate = null;
    for (let count = Math.ceil((from - origin) / step); origin + count * step <= to; count++) {
      const time = origin + count * step;
      if (!this.isDated) {
        yield [time, "", String(Number(time.toFixed(6)))];
        continue;
      }
      const [day, date, clock] = this.parts(time), isDaily = step * this.seconds > 86399;
      yield isDaily ? [time, day, date] : [time, date === lastDate ? "" : `${day} ${date.slice(5)}`, clock];
      lastDate = date;
    }
  }
}
