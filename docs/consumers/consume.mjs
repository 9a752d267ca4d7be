// Test JavaScript operators against a fixture file:  node consume.mjs operators.json
import { readFileSync } from "node:fs";

// A problem's number may be text, as "3/2" or "-inf". A bound may be one number for all entries.
const number = (text) => {
  const [top, bottom = 1] = String(text).replace("inf", "Infinity").split("/");
  return top / bottom;
};
const entry = (values, i) => number(Array.isArray(values) ? values[i] : values);

// The code under test.
const implementations = {
  box: ({ set }, x) =>
    x.map((a, i) => Math.min(Math.max(a, entry(set.lower, i)), entry(set.upper, i))),
  l1: ({ function: f, step = 1 }, x) =>
    x.map((a) => Math.sign(a) * Math.max(Math.abs(a) - number(step) * number(f.weight ?? 1), 0)),
};

const file = JSON.parse(readFileSync(process.argv[2], "utf8"));
let passed = 0;
let failed = 0;
for (const { problem: { operator }, cases } of file.groups) {
  if (!["projection", "prox"].includes(operator?.type)) continue;
  const implementation = implementations[(operator.set ?? operator.function).type];
  for (const test of implementation ? cases : []) {
    if (test.error) continue;
    const found = implementation(operator, test.input.x);
    const agrees = ({ x }) => x.every((a, i) => Math.abs(found[i] - a) <= test.tolerance);
    if ([test.nearest, ...(test.nearest_alternatives ?? [])].some(agrees)) {
      passed += 1;
    } else {
      failed += 1;
      console.log(`${test.id}: found ${found}, due ${test.nearest.x}`);
      for (const flag of test.flags) console.log(`  ${file.flags[flag]}`);
    }
  }
}
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed || !passed ? 1 : 0;
