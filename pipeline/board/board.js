// Joins the chart to the board. Each event names the version of the plan that the planner was looking at.
async function showPlan(id) {
  const data = await (await fetch("chart.json")).json(), root = getHtmlElement(id);
  if (!data) return;
  if (window.chart?.root !== root) {
    const tell = (name, facts) => emitEvent(name, { ...facts, version: chart.data.version });
    window.chart = new Gantt(root, {
      onSelect: (operation) => tell("selected", { operation }),
      onMove: (operation, row, start) => tell("dragged", { operation, row, start }),
    });
  }
  chart.show(data);
}
