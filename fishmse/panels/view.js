// Shows a chart and its numbers together. Bundled with Vega, so it needs no network.
export default {
  render({ model, el }) {
    el.classList.add("fishmse-view");
    el.style.cssText = "overflow-x:auto;color:var(--jp-content-font-color1)";
    let shown = null;
    let drawing = false;

    const dim = () => {
      const behind = model.get("stale") || shown?.frame !== model.get("frame");
      el.style.opacity = behind ? "0.45" : "1";
      el.dataset.state = behind ? "stale" : "current";
    };

    // One drawing at a time, and always of the newest frame.
    const draw = async () => {
      dim();
      if (drawing) return;
      drawing = true;
      while (shown?.frame !== model.get("frame")) {
        const frame = model.get("frame");
        const { spec, html, number } = JSON.parse(frame);
        const [chart, numbers] = [document.createElement("div"), document.createElement("div")];
        numbers.innerHTML = html;
        let result = null;
        delete spec?.$schema;
        try {
          const options = { mode: "vega-lite", actions: false, renderer: "svg" };
          if (spec) result = await vegaEmbed(chart, spec, options);
        } catch (error) {
          chart.className = "fishmse-error";
          chart.textContent = `The chart could not be drawn: ${error}`;
        }
        shown?.result?.finalize();
        el.replaceChildren(chart, numbers);
        el.dataset.frame = number;
        shown = { frame, result };
      }
      drawing = false;
      dim();
    };

    model.on("change:frame", draw);
    model.on("change:stale", dim);
    draw();
    return () => shown?.result?.finalize();
  },
};
