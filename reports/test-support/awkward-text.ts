import fc from 'fast-check';

/** What a target might send or be named, with a meaning in one format or another. */
export const AWKWARD = [
  '</script></noscript></title></pre><img src=x onerror="window.ran=1"><script>window.ran=1</script>',
  '" autofocus onfocus="window.ran=1',
  ']]><!-- &amp; &#0; \0\x0b\ufffe\ud800',
  'x # SKIP\nok 99 - forged\nBail out!\n  ...\n1..1 \\# TODO {',
  '=SUM(A1),"quoted";\r\n+1',
  '| a | b |\n# Title\n```\n[link](http://example.test) ![i](x) @someone #12 </details> `code` *a* www.example.test',
  '\x1b[2J\x1b]0;title\x07\x9b31m\r\u202egnp.exe\u2028',
  '../../outside',
  'javascript:window.ran=1',
  '__proto__',
];

/** The above, and seeded mixtures of their pieces. */
export function awkwardTexts(mixtures) {
  const piece = fc.constantFrom(...AWKWARD.join(' ').split(/\b/), '😀', 'é');
  const mixture = fc.array(piece, { minLength: 1, maxLength: 8 }).map((pieces) => pieces.join(''));
  return [...AWKWARD, ...fc.sample(mixture, { seed: 1, numRuns: mixtures })];
}
