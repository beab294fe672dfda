// The panel beside the chart, which describes the selected order. Names are only ever entered as text.
function ganttElement(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function showOrderDetails(panel, data, clock, selected, choose) {
  panel.replaceChildren();
  if (!selected) {
    const late = data.jobs.filter((job) => job.late).length;
    ganttElement(panel, "h2", `${data.jobs.length} orders`);
    if (data.jobs.some((job) => job.due !== undefined)) {
      ganttElement(panel, "p", late ? `Late: ${late}` : "No order is late.", late ? "gantt-late" : "");
    }
    ganttElement(panel, "p", "Select a bar to see the whole route of its order.");
    ganttElement(panel, "p", "Scroll with the wheel, or drag the background. To zoom, hold Ctrl and turn the wheel.");
    return;
  }
  const job = data.jobs[selected.job], { row, start, end, setup, kept, pinned } = data.operations;
  ganttElement(panel, "h2", job.name);
  ganttElement(panel, "p", Object.entries(job.details).map(([name, value]) => `${name}: ${value}`).join("; "));
  if (job.due !== undefined) ganttElement(panel, "p", `It is due at ${clock.moment(job.due)}.`);
  ganttElement(panel, "p", `It ends at ${clock.moment(end[selected.steps.at(-1)])}.`);
  if (job.late) {
    ganttElement(panel, "p", `It is late by ${clock.length(job.late)}.`, "gantt-late");
    ganttElement(panel, "p", job.reason ?? "");
  }
  const table = ganttElement(panel, "table"), headings = ganttElement(table, "tr");
  for (const heading of ["Machine", "Setup", "Start", "End"]) ganttElement(headings, "th", heading);
  for (const operation of selected.steps) {
    const line = ganttElement(table, "tr", "", operation === selected.operation ? "gantt-chosen" : "");
    const state = pinned[operation] ? " (pinned)" : kept[operation] ? " (kept)" : "";
    ganttElement(line, "td", data.rows[row[operation]].label + state);
    ganttElement(line, "td", setup[operation] ? clock.length(setup[operation]) : "");
    for (const time of [start[operation], end[operation]]) ganttElement(line, "td", clock.shortMoment(time));
    line.onclick = () => choose(operation);
  }
}
