// The charts of `size`: the answer across a sweep, and how each goal responds to the field.

const withUnit = (path, unit) => plain(unit ? `${path} (${unit})` : path);
const placeText = (settings) => settings.map((setting) => `${setting.path} = ${setting.text}`).join(", ");
const valueAxis = (title, values) => (values.every((value) => value > 0) ? axisFor(title, values) : axis(title));

function answerFigure({ path, unit, answers }) {
  const found = answers.filter((answer) => answer.value != null && answer.settings.length);
  if (!found.length) return null;
  const along = found.map((answer) => answer.settings[0]);
  const numeric = along.every((setting) => setting.value != null);
  const unpaired = found[0].settings.findIndex((setting, index) => index > 0 && !setting.paired);
  const lines = Map.groupBy(found, (answer) => [answer.policy, unpaired < 0 ? "" : placeText(answer.settings.slice(unpaired))].filter(Boolean).join(", "));
  const traces = [...lines].map(([name, own], index) => ({
    name: plain(name), mode: "lines+markers", line: stroke(own[0].policy), marker: { size: 8, symbol: index % 5 },
    x: own.map(({ settings: [setting] }) => (numeric ? setting.value : plain(setting.text))), y: own.map((answer) => answer.value),
  }));
  const xTitle = withUnit(along[0].path, numeric && along[0].unit);
  return {
    title: `The ${found[0].least ? "least" : "greatest"} ${path} that meets the goals`, traces,
    caption: "Points without an answer are left out; the table says why.",
    layout: {
      xaxis: numeric ? valueAxis(xTitle, along.map((setting) => setting.value)) : axis(xTitle, { type: "category" }),
      yaxis: valueAxis(withUnit(path, unit), found.map((answer) => answer.value)),
    },
  };
}

function responseFigure({ path, unit }, answers, goal, index) {
  const points = ({ trials }) => trials.filter((trial) => trial.seed === trials[0].seed && trial.figures[index])
    .map((trial) => ({ x: trial.value, ...trial.figures[index] })).sort((a, b) => a.x - b.x);
  const values = answers.flatMap((answer) => answer.trials.map((trial) => trial.value));
  const limit = { name: "goal", mode: "lines", x: [smallest(values), largest(values)], y: [goal.limit, goal.limit], line: { color: INK, width: 1, dash: "dot" } };
  return {
    title: goal.text, caption: "Every value that the search tried, on the same networks, with 95% bands.",
    traces: [...answers.flatMap((answer) => banded(answer.policy, points(answer), { mode: "lines+markers" })), limit],
    layout: { xaxis: valueAxis(withUnit(path, unit), values), yaxis: goal.metric === "first_death" ? axis("median time to the first death (s)") : percentAxis(goal.metric) },
  };
}

function showSizing(sizing) {
  const places = [...Map.groupBy(sizing.answers.filter((answer) => answer.trials.length), (answer) => placeText(answer.settings))];
  const choose = (place) => showFigures(byId("sweep-charts"), [
    answerFigure(sizing), ...sizing.goals.map((goal, index) => responseFigure(sizing, places[place][1], goal, index)),
  ]);
  Object.assign(byId("sweep"), { hidden: false }).querySelector("h2").textContent = "The search";
  byId("detail").hidden = true;
  if (places.length > 1) byId("sweep-controls").append(menu("sizing-point", "Response at", places.map(([text]) => text), choose));
  choose(0);
}
