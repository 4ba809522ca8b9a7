// Numbers as text. A missing one is a dash, never a zero.

export const MISSING = "–";

function formatter(options) {
  const { format } = new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options });
  return (value) => (value == null ? MISSING : format(value).replace(/^-/, "−"));
}

const places = (digits) => ({ minimumFractionDigits: digits, maximumFractionDigits: digits });
const signed = formatter({ ...places(1), signDisplay: "exceptZero" });
const fourFigures = formatter({ minimumSignificantDigits: 4, maximumSignificantDigits: 4 });

export const count = formatter(places(0));
export const twoPlaces = formatter(places(2));
export const threePlaces = formatter(places(3));
export const percent = formatter({ style: "percent", ...places(1) });
export const finePercent = formatter({ style: "percent", ...places(2) });
export const signedPercent = formatter({
  style: "percent",
  ...places(2),
  signDisplay: "exceptZero",
});
export const points = (change) => signed(change == null ? null : change * 100);
export const pValue = (p) => (p != null && p < 0.001 ? "<0.001" : threePlaces(p));
export const level = (share) => `${Number((share * 100).toFixed(2))}%`;
export const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
export const instant = (iso) => `${iso.slice(0, 10)} ${iso.slice(11, 16)} UTC`;
export const period = (first, last) =>
  first === last ? (first ?? MISSING) : `${first} to ${last}`;

/** A writer of amounts in a book of this gross size: whole units, unless the book is tiny. */
export function money(gross) {
  return formatter(places(Math.min(20, Math.max(0, 5 - Math.floor(Math.log10(gross || 1e5))))));
}

export function some(names, most = 12) {
  const more = names.length > most ? ` and ${count(names.length - most)} more` : "";
  return names.slice(0, most).join(", ") + more;
}

export function significant(value) {
  const tiny = value && Math.abs(value) < 1e-3;
  return tiny ? value.toExponential(3).replaceAll("-", "−") : fourFigures(value);
}

/** A snake_case code as words. */
export function words(code) {
  return code[0].toUpperCase() + code.slice(1).replaceAll("_", " ");
}

export function duration(seconds) {
  return seconds % 60 ? `${seconds} s` : `${seconds / 60} min`;
}

export function bytes(size) {
  const power = Math.min(3, Math.floor(Math.log10(size || 1) / 3));
  return `${Number((size / 1000 ** power).toPrecision(3))} ${["B", "kB", "MB", "GB"][power]}`;
}
