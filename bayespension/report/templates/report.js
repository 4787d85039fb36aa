document.body.classList.add("scripted");
const scenario = document.getElementById("scenario");
const money = document.getElementById("money");

function applyControls() {
  document.body.classList.toggle("in-real", money?.value !== "nominal");
  if (!scenario) return;
  for (const line of document.querySelectorAll(".overlay")) {
    line.classList.toggle("chosen", line.classList.contains(`scenario-${scenario.selectedIndex - 1}`));
  }
  document.getElementById("scenario-key").hidden = !scenario.selectedIndex;
}
for (const control of [scenario, money]) control?.addEventListener("change", applyControls);
applyControls();

function describe(data, year) {
  const lines = [`${year}, ${data.unit}`];
  if (year in data.observed) lines.push(`Observed: ${data.observed[year]}`);
  for (const index of new Set([0, scenario?.selectedIndex ?? 0])) {
    const band = data.bands[index].split("|")[year - data.first]?.split(";");
    const name = index ? scenario.options[index].text : "Median";
    if (band) lines.push(`${name}: ${band[1]} (90%: ${band[0]} to ${band[2]})`);
  }
  return lines.join("\n");
}

for (const plot of document.querySelectorAll(".plot[data-hover]")) {
  const data = JSON.parse(plot.dataset.hover);
  const [left, width, from, to] = data.plot;
  const [guide, tip] = ["guide", "tip"].map((className) =>
    plot.appendChild(Object.assign(document.createElement("div"), { className, hidden: true })));
  const show = (event) => {
    const box = plot.getBoundingClientRect();
    const across = Math.min(Math.max(((event.clientX - box.left) / box.width - left) / width, 0), 1);
    const year = Math.round(from + across * (to - from));
    guide.style.left = `${100 * (left + (width * (year - from)) / (to - from))}%`;
    Object.assign(tip.style, across > 0.5 ? { left: "16%", right: "" } : { left: "", right: "4%" });
    tip.textContent = describe(data, year);
    guide.hidden = tip.hidden = false;
  };
  plot.addEventListener("pointermove", show);
  plot.addEventListener("pointerdown", show);
  plot.addEventListener("mouseleave", () => (guide.hidden = tip.hidden = true));
}

addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((part) => (part.open = true)));
