// Draws the visible part of a plan on a canvas. Only the bars in view are visited, so a long plan scrolls smoothly.
class GanttDrawing {
  static AXIS = 32;
  static INK = "#333333";
  static LATE = "#CC0000";
  static CLOSED = "#E2E2E2";
  static NOW = "#0033AA";
  static USE = "#7A93AC";
  static FONT = "12px system-ui, sans-serif";

  constructor(canvas, data, clock) {
    Object.assign(this, { canvas, data, clock, pen: canvas.getContext("2d") });
    this.work = this.byRow(data.work);
    this.setups = this.byRow(data.setups);
    this.pen.font = GanttDrawing.FONT;
    this.left = 16 + Math.min(170, Math.max(...data.rows.map((row) => this.pen.measureText(row.label).width)));
  }

  byRow([operations, begins, ends]) {
    const rows = this.data.rows.map(() => []);
    operations.forEach((operation, at) => {
      rows[this.data.operations.row[operation]].push({ operation, begin: begins[at], end: ends[at] });
    });
    return rows.map((parts) => parts.sort((one, other) => one.begin - other.begin || one.end - other.end));
  }

  // Returns the first of so many places from which on the test holds.
  static firstWhere(count, test) {
    let low = 0, high = count;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (test(middle)) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  static within(parts, from, to) {
    const first = GanttDrawing.firstWhere(parts.length, (at) => parts[at].end >= from);
    return parts.slice(first, GanttDrawing.firstWhere(parts.length, (at) => parts[at].begin > to));
  }

  get width() { return Math.max(1, this.canvas.clientWidth - this.left); }
  get height() { return this.canvas.clientHeight - GanttDrawing.AXIS; }
  get rowHeight() { return Math.min(96, Math.max(18, this.height / this.data.rows.length)); }
  get hiddenHeight() { return Math.max(0, this.rowHeight * this.data.rows.length - this.height); }

  // The view has the time at the left edge, the pixels in a unit of time, and the pixels hidden above.
  draw(view, selected, ghost) {
    const { canvas, pen, data } = this, ratio = devicePixelRatio, [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [width * ratio, height * ratio];
    Object.assign(this, { view, selected, lane: this.rowHeight, to: view.from + this.width / view.scale });
    pen.scale(ratio, ratio);
    pen.font = GanttDrawing.FONT;
    pen.textBaseline = "middle";
    const rows = [...data.rows.keys()].filter((row) => this.y(row + 1) > GanttDrawing.AXIS && this.y(row) < height);
    const ticks = [...this.clock.ticks(view.from, this.to, 72 / view.scale)];
    for (const row of rows) this.drawClosed(row);
    for (const [time] of ticks) this.box("#cfd6de", this.x(time), 0, 1, height);
    for (const row of rows) data.rows[row].closed ? this.drawMachine(row) : this.drawResource(row);
    if (selected) this.drawRoute(selected);
    if (data.now !== null) this.marker(data.now, "now", GanttDrawing.NOW);
    if (ghost) this.drawGhost(ghost);
    this.box("white", 0, 0, this.left, height);
    for (const row of rows) this.drawLabel(row, width);
    this.box("#f5f7fa", 0, 0, width, GanttDrawing.AXIS);
    pen.fillStyle = GanttDrawing.INK;
    for (const [time, upper, lower] of ticks) {
      pen.fillText(upper, this.x(time) + 2, 9);
      pen.fillText(lower, this.x(time) + 2, 24);
    }
  }

  x(time) { return this.left + (time - this.view.from) * this.view.scale; }
  y(row) { return GanttDrawing.AXIS + row * this.lane - this.view.top; }

  // Returns the left edge and the width of a stretch of time, cut off just outside the canvas.
  stretch(begin, end) {
    const x = this.x(Math.max(begin, this.view.from - 4 / this.view.scale));
    return [x, Math.max(1, this.x(Math.min(end, this.to + 4 / this.view.scale)) - x)];
  }

  box(colour, x, y, width, height) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(x, y, width, height);
  }

  frame(colour, thickness, x, y, width, height) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: thickness });
    this.pen.strokeRect(x, y, width, height);
  }

  // Fills a stretch of time in a row, between two shares of its height.
  band(colour, row, begin, end, upper, lower) {
    const [x, width] = this.stretch(begin, end);
    this.box(colour, x, this.y(row) + upper * this.lane, width, (lower - upper) * this.lane);
  }

  drawLabel(row, width) {
    const { label, group } = this.data.rows[row], isFirst = row && this.data.rows[row - 1].group !== group;
    this.box(isFirst ? "#9aa5b1" : "#edf0f4", 0, this.y(row), width, 1);
    this.pen.fillStyle = GanttDrawing.INK;
    this.pen.fillText(label, 6, this.y(row + 0.5), this.left - 10);
  }

  drawClosed(row) {
    const [begins, ends] = this.data.rows[row].closed ?? [[], []];
    let at = GanttDrawing.firstWhere(ends.length, (place) => ends[place] > this.view.from);
    for (; at < begins.length && begins[at] < this.to; at++) this.band(GanttDrawing.CLOSED, row, begins[at], ends[at], 0, 1);
  }

  drawMachine(row) {
    const { operations, jobs } = this.data;
    for (const { begin, end } of GanttDrawing.within(this.setups[row], this.view.from, this.to)) {
      if ((end - begin) * this.view.scale > 0.3) this.band(GanttDrawing.INK, row, begin, end, 0.38, 0.62);
    }
    let reached = -Infinity;
    for (const { operation, begin, end } of GanttDrawing.within(this.work[row], this.view.from, this.to)) {
      const job = jobs[operations.job[operation]], [x, width] = this.stretch(begin, end);
      if (x + width < reached + 0.7 && !job.late) continue; // it would lie on the pixel of the bar before it
      reached = x + width;
      this.pen.globalAlpha = this.selected && this.selected.job !== operations.job[operation] ? 0.55 : 1;
      if (operations.blocked[operation] && end === operations.end[operation]) {
        this.band(job.colour, row, end, end + operations.blocked[operation], 0.44, 0.56);
      }
      this.drawBar(operation, job, x, this.y(row + 0.12), width, 0.76 * this.lane);
    }
    this.pen.globalAlpha = 1;
  }

  drawBar(operation, job, x, y, width, height) {
    const { pen } = this, { kept, pinned } = this.data.operations;
    this.box(job.colour, x, y, width, height);
    if (job.late) this.box(GanttDrawing.LATE, x, y + height - 3, width, 3);
    if (kept[operation]) this.box("#55606e", x, y, width, 3);
    if (width > 4) this.frame(job.late ? GanttDrawing.LATE : "#00000055", 1, x + 0.5, y + 0.5, width - 1, height - 1);
    if (pinned[operation]) this.box(GanttDrawing.NOW, x, y, 7, 7);
    if (width < 12) return;
    const length = pen.measureText(job.name).width, isAcross = length < 1.3 * (width - 4);
    if (!isAcross && length > 1.3 * (height - 4)) return;
    pen.save();
    Object.assign(pen, { fillStyle: "black", textAlign: "center" });
    pen.translate(x + width / 2, y + height / 2);
    if (!isAcross) pen.rotate(-Math.PI / 2);
    pen.fillText(job.name, 0, 0, (isAcross ? width : height) - 4);
    pen.restore();
  }

  drawResource(row) {
    const { times, used, capacity } = this.data.rows[row], most = capacity.reduce((a, b) => Math.max(a, b), 1);
    let at = Math.max(0, GanttDrawing.firstWhere(times.length, (place) => times[place] > this.view.from) - 1);
    for (; at < times.length && times[at] < this.to; at++) {
      const end = times[at + 1] ?? this.to, limit = 0.9 - (0.8 * capacity[at]) / most;
      this.band(GanttDrawing.USE, row, times[at], end, 0.9 - (0.8 * used[at]) / most, 0.9);
      this.band(GanttDrawing.INK, row, times[at], end, limit, limit + 1 / this.lane);
    }
  }

  drawRoute({ job, steps, operation: chosen }) {
    const { row, start, end } = this.data.operations, { pen } = this, { due, late } = this.data.jobs[job];
    for (const operation of steps) {
      const [x, width] = this.stretch(start[operation], end[operation]), y = this.y(row[operation] + 0.12);
      this.frame("black", operation === chosen ? 3 : 1.5, x, y, width, 0.76 * this.lane);
      if (operation === steps.at(-1)) break;
      pen.lineWidth = 1;
      pen.beginPath();
      pen.moveTo(this.x(end[operation]), this.y(row[operation] + 0.5));
      pen.lineTo(this.x(start[operation + 1]), this.y(row[operation + 1] + 0.5));
      pen.stroke();
    }
    if (due !== undefined) this.marker(due, "due", late ? GanttDrawing.LATE : GanttDrawing.INK);
  }

  marker(time, text, colour) {
    this.box(colour, this.x(time) - 1, 0, 2, this.canvas.clientHeight);
    this.caption(text, colour, this.x(time), this.canvas.clientHeight - 16);
  }

  caption(text, colour, x, y) {
    this.box(colour, x, y, this.pen.measureText(text).width + 8, 16);
    this.pen.fillStyle = "white";
    this.pen.fillText(text, x + 4, y + 8);
  }

  drawGhost({ operation, row, start }) {
    const { operations } = this.data, [x, width] = this.stretch(start, start + operations.end[operation] - operations.start[operation]);
    this.box("#0033AA44", x, this.y(row + 0.12), width, 0.76 * this.lane);
    this.frame(GanttDrawing.NOW, 2, x, this.y(row + 0.12), width, 0.76 * this.lane);
    this.caption(this.clock.shortMoment(start), GanttDrawing.NOW, x, this.y(row + 0.12));
  }
}
