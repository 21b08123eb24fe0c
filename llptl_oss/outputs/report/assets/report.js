// The map in a report: it finds the sites that the page names, and is drawn afresh for paper.
import { element } from "./details.js";
import { drawLayers } from "./draw.js";
import { centreOn, fitScale, pick, scaleForAll, scaleInView, show, viewChanged } from "./map.js";
import { clamp, colours, data, sites, span, unitsPerPixel, view } from "./scene.js";

show(JSON.parse(document.getElementById("map-data").textContent));

document.addEventListener("click", (event) => {
  const named = sites.id.length && event.target.closest("[data-site]");
  if (!named) return;
  const i = Number(named.dataset.site);
  const streetLevel = data.backdrop ? (view.scale * unitsPerPixel()) / 0.0025 : 0; // 2.5 m a pixel
  centreOn(sites.x[i], sites.y[i], Math.max(view.scale, streetLevel, fitScale * Math.sqrt(sites.id.length / 40)));
  viewChanged();
  document.getElementById("map").scrollIntoView({ block: "nearest" });
  pick(i);
});

const prints = document.getElementById("prints");

// The scale bar and the credit are part of the picture, so they shrink with it.
function printed() {
  const canvas = element("canvas");
  drawLayers(canvas, 2);
  const pen = canvas.getContext("2d"),
    [pixels, text] = scaleInView(),
    y = view.height - 12;
  Object.assign(pen, { font: "12px sans-serif", textAlign: "center", textBaseline: "alphabetic", lineWidth: 2 });
  pen.fillStyle = "#fffc";
  pen.fillRect(12, y - 18, pixels, 18);
  pen.strokeStyle = pen.fillStyle = colours.ink;
  pen.stroke(new Path2D(`M12 ${y - 18}v18h${pixels}v-18`));
  pen.fillText(text, 12 + pixels / 2, y - 5);
  pen.textAlign = "right";
  pen.fillText(document.getElementById("credit")?.textContent ?? "", view.width - 8, y);
  return canvas;
}

// Paper gets all of the map, and any part that was zoomed into.
window.addEventListener("beforeprint", () => {
  const onScreen = { ...view },
    part = view.scale > 1.2 * fitScale ? [printed()] : [];
  view.width = 820;
  view.height = clamp(64 + (740 * span.y) / (span.x || 1), 300, part.length ? 620 : 1000);
  centreOn(span.x / 2, span.y / 2, scaleForAll());
  prints.replaceChildren(printed(), ...part);
  Object.assign(view, onScreen);
});
