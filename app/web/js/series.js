// Small sums on rows of data.

export const DAY = 86_400_000;
const LONGEST_BREAK_DAYS = 12;

export const RANGES = { "6M": 183, "1Y": 366, "5Y": 1827, All: Infinity };

export const column = (rows, name) => rows.map((row) => row[name]);
export const distinct = (values) => [...new Set(values)];
export const isUsed = (session) => ["complete", "partial"].includes(session.status);

/** A function from a daily variance to an annualized volatility. */
export function annualizer(sessionsPerYear) {
  return (variance) =>
    variance == null || variance < 0 ? null : Math.sqrt(variance * sessionsPerYear);
}

/** The rows within one of RANGES of the last row. */
export function latest(rows, range, key = "date") {
  const start = Date.parse(rows.at(-1)?.[key]) - RANGES[range] * DAY;
  return rows.filter((row) => Date.parse(row[key]) >= start);
}

/** Points for a line that stops at a hole in the data, and does not bridge it. */
export function overTime(rows, value, key = "date") {
  const points = { x: [], y: [] };
  for (const row of rows) {
    const before = points.x.at(-1);
    if (Date.parse(row[key]) - Date.parse(before) > LONGEST_BREAK_DAYS * DAY) {
      points.x.push(new Date(Date.parse(before) + DAY).toISOString().slice(0, 10));
      points.y.push(null);
    }
    points.x.push(row[key]);
    points.y.push(value(row));
  }
  return points;
}
