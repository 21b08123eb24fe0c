// Draws the map afresh for paper: all of it, and any part that was zoomed into. Follows map.js.
const prints = document.getElementById("prints");

// The scale bar and the credit are part of the picture, so they shrink with it.
function printed() {
  const canvas = element("canvas");
  drawLayers(canvas, 2);
  const pen = canvas.getContext("2d"), [pixels, text] = scaleInView(), y = view.height - 12;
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

window.addEventListener("beforeprint", () => {
  const onScreen = { ...view }, part = view.scale > 1.2 * fitScale ? [printed()] : [];
  view.width = 820;
  view.height = clamp(64 + (740 * span.y) / (span.x || 1), 300, part.length ? 620 : 1000);
  centreOn(span.x / 2, span.y / 2, scaleForAll());
  prints.replaceChildren(printed(), ...part);
  Object.assign(view, onScreen);
});
