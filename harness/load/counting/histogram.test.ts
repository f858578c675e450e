import fc from 'fast-check';
import { build } from 'hdr-histogram-js';
import t from 'tap';
import { Histogram } from './histogram.js';

const micros = fc.array(fc.oneof(fc.integer({ min: 1, max: 5000 }), fc.integer({ min: 1, max: 2 ** 31 - 1 })), {
  minLength: 1,
});

function histogramOf(values: number[]) {
  const histogram = new Histogram();
  // Just under the microsecond, which is rounded up to it.
  for (const value of values) histogram.record((value - 0.25) / 1000);
  return histogram;
}

t.test('a percentile is never under the true one, at most 0.1% over, and the same as HdrHistogram’s', async (t) => {
  const property = fc.property(micros, fc.integer({ min: 1, max: 100 }), (values, percent) => {
    const truth = values.toSorted((a, b) => a - b)[Math.ceil((percent * values.length) / 100) - 1];
    const found = Math.round(histogramOf(values).percentile(percent) * 1000);
    const oracle = build({ numberOfSignificantValueDigits: 3 });
    for (const value of values) oracle.recordValue(value);
    return found >= truth && found <= truth * 1.001 && found === oracle.getValueAtPercentile(percent);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 200 }));
});

t.test('merging the parts gives the histogram of the whole', async (t) => {
  const property = fc.property(micros, micros, (some, others) => {
    const merged = histogramOf(some);
    merged.add(histogramOf(others).toSparse());
    return String(merged.toSparse()) === String(histogramOf([...some, ...others]).toSparse());
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 2, numRuns: 100 }));
});

t.test('fractions of a millisecond are kept, and an empty histogram has no figures', async (t) => {
  const thousand = histogramOf(Array.from({ length: 1000 }, (_, i) => i + 1));
  t.same(thousand.summary(), { p50: 0.5, p90: 0.9, p99: 0.99, p999: 0.999, max: 1, min: 0.001, mean: 0.5 });
  t.same(thousand.curve().at(-1), { percentile: 99.9, ms: 0.999 }, 'the curve ends where the data does');
  thousand.clear();
  t.same(new Set(Object.values(thousand.summary())), new Set([null]));
  t.same(thousand.curve(), []);
});
