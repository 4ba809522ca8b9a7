// A page's whole state is in the address, after the #, so that any view can be shared.

export function queryString(values) {
  const given = Object.entries(values).filter(([, value]) => value != null && value !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

/** A template tag that keeps each value within one segment of a path. */
export function path(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

export const link = (place, state = {}) => `#${place}${queryString(state)}`;
export const tickerLink = (ticker, state) => link(path`/tickers/${ticker}`, state);
export const portfolioLink = (name, state) => link(path`/portfolios/${name}`, state);
export const basketLink = (basket, state) => link(path`/baskets/${basket}`, state);

export function currentAddress() {
  const [, place, query] = location.hash.match(/^#?([^?]*)\??(.*)$/s);
  const [, section = "", name = ""] = place.split("/");
  return {
    place,
    section,
    name: decoded(name),
    state: Object.fromEntries(new URLSearchParams(query)),
  };
}

function decoded(segment) {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
