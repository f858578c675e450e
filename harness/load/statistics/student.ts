/** The chance that Student's t lies within ±t, by the finite series for whole degrees of freedom. */
function centralProbability(t: number, freedom: number): number {
  const angle = Math.atan(t / Math.sqrt(freedom));
  const cosine = Math.cos(angle);
  const odd = freedom % 2 === 1;
  let sum = 0;
  for (let power = odd ? 1 : 0, term = odd ? cosine : 1; power <= freedom - 2; power += 2) {
    sum += term;
    term *= (cosine * cosine * (power + 1)) / (power + 2);
  }
  return odd ? (2 / Math.PI) * (angle + Math.sin(angle) * sum) : Math.sin(angle) * sum;
}

/** The t that chance exceeds, on either side, with the probability `risk`. */
export function criticalT(risk: number, freedom: number): number {
  let low = 0;
  let high = 1e6;
  while (high - low > 1e-9 * high) {
    const middle = (low + high) / 2;
    if (centralProbability(middle, freedom) < 1 - risk) low = middle;
    else high = middle;
  }
  return high;
}
