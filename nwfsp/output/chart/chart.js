// The interactive chart: zooming, scrolling, selecting, and dragging if there is an onMove.
// onSelect gets the number of an operation or null, and onMove that number, a row and a start.
class Gantt {
  static FIRST_BARS = 40; // of the fullest row; a long plan opens on so many
  static DRAG_PIXELS = 4;

  constructor(root, { onSelect = () => {}, onMove = null } = {}) {
    Object.assign(this, { root, onSelect, onMove, view: null, selected: null, ghost: null, isStale: false });
    root.classList.add("gantt");
    const tools = ganttElement(root, "div", "", "gantt-tools");
    ganttElement(tools, "button", "Zoom in").onclick = () => this.zoom(2);
    ganttElement(tools, "button", "Zoom out").onclick = () => this.zoom(0.5);
    ganttElement(tools, "button", "Whole plan").onclick = () => this.showSpan(this.first, this.last);
    const search = Object.assign(ganttElement(tools, "input"), { type: "search", placeholder: "Find an order" });
    search.oninput = () => this.find(search.value.trim().toLowerCase());
    this.key = ganttElement(tools, "span");
    this.canvas = ganttElement(ganttElement(root, "div", "", "gantt-area"), "canvas");
    this.canvas.setAttribute("aria-label", "Gantt chart");
    this.slider = ganttElement(root, "input", "", "gantt-scroll");
    Object.assign(this.slider, { type: "range", max: 1, step: "any", ariaLabel: "Scroll through time" });
    this.slider.oninput = () => this.change({ from: this.first + this.slider.value * (this.last - this.first) - this.span / 2 });
    this.panel = ganttElement(root, "div", "", "gantt-details");
    this.canvas.addEventListener("wheel", (event) => this.turn(event), { passive: false });
    this.canvas.onpointerdown = (event) => this.press(event);
    this.canvas.onpointermove = (event) => (this.grip ? this.drag(event) : this.hover(event));
    this.canvas.onpointerup = () => this.release();
    this.canvas.onpointercancel = () => {
      this.ghost = null;
      this.release();
    };
    new ResizeObserver(() => this.redraw()).observe(this.canvas);
  }

  // A new plan on the same clock keeps the view and the selection, so that a change can be followed.
  show(data) {
    const old = this.data, chosen = this.selected && [old.jobs[this.selected.job].name, old.operations.step[this.selected.operation]];
    const clock = new PlanClock(data), { start, end, job, step } = data.operations;
    Object.assign(this, { data, clock, ghost: null, drawing: new GanttDrawing(this.canvas, data, clock) });
    this.first = start.reduce((a, b) => Math.min(a, b), 0);
    this.last = end.reduce((a, b) => Math.max(a, b), this.first + 1e-6);
    if (!old || old.start !== data.start || old.unit !== data.unit || old.now !== data.now) this.view = null;
    this.showKey();
    const again = chosen ? job.findIndex((number, at) => data.jobs[number].name === chosen[0] && step[at] === chosen[1]) : -1;
    this.select(again < 0 ? null : again);
    if (again >= 0 && this.view && this.canvas.clientWidth) this.bringIntoView(again, again);
  }

  showKey() {
    const { data } = this, { kept, pinned } = data.operations, families = Object.entries(data.key);
    const entries = [
      ...(families.length <= 8 ? families.map(([name, colour]) => [name, `background: ${colour}`, true]) : []),
      ["setup", `background: ${GanttDrawing.INK}; height: 5px`, data.setups[0].length],
      ["closed", `background: ${GanttDrawing.CLOSED}`, data.rows.some((row) => row.closed?.[0].length)],
      ["late", `border: 2px solid ${GanttDrawing.LATE}`, data.jobs.some((job) => job.late)],
      ["started or frozen", "border: 1px solid #aaa; border-top: 3px solid #55606e", kept.includes(1)],
      ["pinned", `background: ${GanttDrawing.NOW}; width: 7px; height: 7px`, pinned.includes(1)],
      ["staff in use", `background: ${GanttDrawing.USE}`, data.rows.some((row) => row.used)],
    ];
    this.key.replaceChildren();
    for (const [name, style] of entries.filter((entry) => entry[2])) {
      const entry = ganttElement(this.key, "span", "", "gantt-key");
      ganttElement(entry, "i").style.cssText = style;
      entry.append(name);
      this.key.append(" ");
    }
  }

  get span() { return this.drawing.width / this.view.scale; }

  openingView() {
    const fullest = this.drawing.work.reduce((one, other) => (other.length > one.length ? other : one));
    const isLong = fullest.length > 2 * Gantt.FIRST_BARS, from = isLong ? this.data.now ?? this.first : this.first;
    const later = fullest.filter((part) => part.end > from);
    this.showSpan(from, isLong ? later[Gantt.FIRST_BARS]?.end ?? this.last : this.last);
  }

  showSpan(from, to) {
    const margin = 0.02 * Math.max(1e-6, to - from);
    this.view = { from: from - margin, scale: this.drawing.width / (52 * margin), top: this.view?.top ?? 0 };
    this.redraw();
  }

  change(news) {
    const view = Object.assign(this.view, news);
    view.from = Math.min(this.last, Math.max(this.first - this.span / 2, view.from));
    view.top = Math.min(this.drawing.hiddenHeight, Math.max(0, view.top));
    this.redraw();
  }

  zoom(factor, pixel = this.drawing.width / 2) {
    const whole = this.drawing.width / (this.last - this.first), time = this.view.from + pixel / this.view.scale;
    const scale = Math.min(1e5 * whole, Math.max(whole / 4, this.view.scale * factor));
    this.change({ scale, from: time - pixel / scale });
  }

  redraw() {
    if (this.isStale || !this.data) return;
    this.isStale = true;
    requestAnimationFrame(() => {
      if (this.canvas.clientWidth) { // it has none while it is hidden
        if (!this.view) this.openingView();
        this.drawing.draw(this.view, this.selected, this.ghost);
        this.slider.value = (this.view.from + this.span / 2 - this.first) / (this.last - this.first);
        this.root.dataset.drawn = this.data.jobs.length;
      }
      this.isStale = false;
    });
  }

  select(operation) {
    const { job } = this.data.operations, steps = [];
    for (let at = operation === null ? -1 : job.indexOf(job[operation]); at >= 0 && job[at] === job[operation]; at++) steps.push(at);
    this.selected = operation === null ? null : { operation, job: job[operation], steps };
    showOrderDetails(this.panel, this.data, this.clock, this.selected, (other) => this.select(other));
    this.onSelect(operation);
    this.redraw();
  }

  find(text) {
    const names = this.data.jobs.map((job) => job.name.toLowerCase());
    const job = names.includes(text) ? names.indexOf(text) : names.findIndex((name) => name.includes(text));
    if (text && job >= 0) this.reveal(job);
    else this.select(null);
  }

  reveal(job) {
    this.select(this.data.operations.job.indexOf(job));
    this.bringIntoView(this.selected.steps[0], this.selected.steps.at(-1));
  }

  bringIntoView(first, last) {
    const { start, end, row } = this.data.operations;
    if (start[first] < this.view.from || end[last] > this.view.from + this.span) {
      this.change({ from: start[first] - this.span / 4, top: (row[first] - 1) * this.drawing.rowHeight });
    }
  }

  // Returns the time, the row and the operation under the pointer.
  under(event) {
    const { drawing, view } = this, time = view.from + (event.offsetX - drawing.left) / view.scale, near = 2 / view.scale;
    const row = Math.floor((event.offsetY - GanttDrawing.AXIS + view.top) / drawing.rowHeight);
    const parts = event.offsetX > drawing.left && event.offsetY > GanttDrawing.AXIS ? drawing.work[row] ?? [] : [];
    const [part] = [...GanttDrawing.within(parts, time, time), ...GanttDrawing.within(parts, time - near, time + near)];
    return { time, row, operation: part?.operation ?? null };
  }

  canMove(operation) {
    return operation !== null && this.onMove !== null && !this.data.operations.kept[operation];
  }

  turn(event) {
    event.preventDefault();
    if (event.ctrlKey || event.metaKey) return this.zoom(1.003 ** -event.deltaY, event.offsetX - this.drawing.left);
    const isVertical = this.drawing.hiddenHeight > 0 && !event.shiftKey, pixels = event.deltaX + (isVertical ? 0 : event.deltaY);
    this.change({ from: this.view.from + pixels / this.view.scale, top: this.view.top + (isVertical ? event.deltaY : 0) });
  }

  hover(event) {
    const { operation } = this.under(event), { job, start, end } = this.data.operations;
    this.canvas.style.cursor = operation === null ? "default" : this.canMove(operation) ? "grab" : "pointer";
    this.canvas.title = operation === null ? ""
      : `${this.data.jobs[job[operation]].name}: ${this.clock.moment(start[operation])} to ${this.clock.moment(end[operation])}`;
  }

  press(event) {
    if (event.button) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.grip = { ...this.under(event), x: event.offsetX, y: event.offsetY, view: { ...this.view }, isDragged: false };
  }

  drag(event) {
    const { grip, view } = this, [right, down] = [event.offsetX - grip.x, event.offsetY - grip.y];
    grip.isDragged ||= Math.hypot(right, down) > Gantt.DRAG_PIXELS;
    if (!grip.isDragged) return;
    if (!this.canMove(grip.operation)) return this.change({ from: grip.view.from - right / view.scale, top: grip.view.top - down });
    const { time, row } = this.under(event), before = this.data.operations.start[grip.operation];
    const start = Math.abs(right) <= Gantt.DRAG_PIXELS ? before : this.clock.rounded(before + time - grip.time, 2 / view.scale);
    this.ghost = this.data.rows[row]?.closed ? { operation: grip.operation, row, start } : null;
    this.redraw();
  }

  release() {
    const { grip, ghost } = this;
    this.grip = this.ghost = null;
    if (grip && (ghost || !grip.isDragged)) this.select(grip.operation);
    if (ghost) this.onMove(ghost.operation, ghost.row, ghost.start);
    this.redraw();
  }
}
