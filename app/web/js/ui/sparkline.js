import { percent } from "../format.js";

const SVG = "http://www.w3.org/2000/svg";

/** A small line of volatilities, from their lowest to their highest. */
export function sparkline(values) {
  if (values.length < 2) return null;
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const point = (value, index) => `${index},${1 + (20 * (high - value)) / (high - low || 1)}`;
  const picture = document.createElementNS(SVG, "svg");
  const title = document.createElementNS(SVG, "title");
  const curve = document.createElementNS(SVG, "polyline");
  title.textContent = `Between ${percent(low)} and ${percent(high)}`;
  curve.setAttribute("points", values.map(point).join(" "));
  curve.setAttribute("vector-effect", "non-scaling-stroke");
  picture.setAttribute("viewBox", `0 0 ${values.length - 1} 22`);
  picture.setAttribute("preserveAspectRatio", "none");
  picture.setAttribute("class", "sparkline");
  picture.setAttribute("role", "img");
  picture.append(title, curve);
  return picture;
}
