// The charts of `size`: the answer across a sweep, and how each goal responds to the field.

// Plotly numbers its marker symbols, and the open form of each is 100 more.
const MARKER_SHAPES = 5;
const OPEN_MARKER = 100;

const withUnit = (path, unit) => plain(unit ? `${path} (${unit})` : path);

function placeText(settings) {
  return settings.map((setting) => `${setting.path} = ${setting.text}`).join(", ");
}

function valueAxis(title, values) {
  return values.every((value) => value > 0) ? axisFor(title, values) : axis(title);
}

// The policy, and the settings of the axes after the first.
function answerLineName({ policy, settings }) {
  const nextAxis = settings.findIndex((setting, index) => index > 0 && !setting.paired);
  return nextAxis < 0 ? policy : `${policy}, ${placeText(settings.slice(nextAxis))}`;
}

const isUnsustained = (answer) => Boolean(answer.outlook) && !answer.sustained;

function answerFigure({ path, unit, answers }) {
  const found = answers.filter((answer) => answer.value != null && answer.settings.length);
  if (!found.length) return null;
  const along = found.map((answer) => answer.settings[0]);
  const numeric = along.every((setting) => setting.value != null);
  const traces = [...Map.groupBy(found, answerLineName)].map(([name, own], index) => {
    const shape = index % MARKER_SHAPES;
    const symbol = own.map((answer) => shape + (isUnsustained(answer) ? OPEN_MARKER : 0));
    return {
      name: plain(name),
      mode: "lines+markers",
      line: stroke(own[0].policy),
      marker: { size: 8, symbol },
      x: own.map(({ settings: [setting] }) => (numeric ? setting.value : plain(setting.text))),
      y: own.map((answer) => answer.value),
    };
  });
  let caption = "Points without an answer are left out; the table says why.";
  if (found.some(isUnsustained)) {
    caption += " An open marker is an answer that is not shown to hold for ever.";
  }
  const xTitle = withUnit(along[0].path, numeric && along[0].unit);
  const xValues = along.map((setting) => setting.value);
  return {
    title: `The ${found[0].least ? "least" : "greatest"} ${path} that meets the goals`,
    traces,
    caption,
    layout: {
      xaxis: numeric ? valueAxis(xTitle, xValues) : axis(xTitle, { type: "category" }),
      yaxis: valueAxis(withUnit(path, unit), found.map((answer) => answer.value)),
    },
  };
}

// One goal's figure at each value that was run on the search's own seed.
function responsePoints({ trials }, goalIndex) {
  const measured = trials.filter((trial) => trial.figures[goalIndex]);
  return measured
    .filter((trial) => trial.seed === measured[0].seed)
    .map((trial) => ({ x: trial.value, ...trial.figures[goalIndex] }))
    .sort((a, b) => a.x - b.x);
}

const TIME_TITLES = {
  first_death: "median time to the first death (s)",
  packet_interval: "time between packets (s)",
};

function responseFigure(sizing, answers, goal, goalIndex) {
  const values = answers.flatMap((answer) => answer.trials.map((trial) => trial.value));
  const curves = answers.flatMap((answer) =>
    banded(answer.policy, responsePoints(answer, goalIndex), { mode: "lines+markers" }),
  );
  const limit = {
    name: "goal",
    mode: "lines",
    x: [smallest(values), largest(values)],
    y: [goal.limit, goal.limit],
    line: { color: INK, width: 1, dash: "dot" },
  };
  let caption = "Every value that the search tried, on the same networks, with 95% bands.";
  if (sizing.must_be_sustained) {
    caption += " Each point is the worse of the run and the long run.";
  }
  const timeTitle = TIME_TITLES[goal.metric];
  return {
    title: goal.text,
    caption,
    traces: [...curves, limit],
    layout: {
      xaxis: valueAxis(withUnit(sizing.path, sizing.unit), values),
      yaxis: timeTitle ? axis(timeTitle) : percentAxis(goal.metric),
    },
  };
}

function showSizing(sizing) {
  const withTrials = sizing.answers.filter((answer) => answer.trials.length);
  const places = [...Map.groupBy(withTrials, (answer) => placeText(answer.settings))];
  const choose = (place) => {
    const [, answers] = places[place];
    const responses = sizing.goals.map((goal, index) => {
      return responseFigure(sizing, answers, goal, index);
    });
    showFigures(byId("sweep-charts"), [answerFigure(sizing), ...responses]);
  };
  byId("sweep").hidden = false;
  byId("sweep").querySelector("h2").textContent = "The search";
  byId("detail").hidden = true;
  if (places.length > 1) {
    const names = places.map(([text]) => text);
    byId("sweep-controls").append(menu("sizing-point", "Response at", names, choose));
  }
  choose(0);
}
