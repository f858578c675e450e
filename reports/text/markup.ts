import { printableLines } from '../../common/printable.js';

/** HTML, SVG or XML that is safe to put in a document as it is. */
export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

export type Content = Markup | string | number | false | null | undefined | readonly Content[];

const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

function serialise(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (content === false || content === null || content === undefined) return '';
  if (typeof content === 'object') return content.map(serialise).join('');
  return printableLines(String(content)).replace(/[&<>"]/g, (character) => ENTITIES[character] ?? '');
}

/** A template whose values stay text, unless they are `Markup` themselves. Attributes need double quotes. */
export function markup(template: TemplateStringsArray, ...values: readonly Content[]): Markup {
  return new Markup(template.map((part, index) => part.replace(/\n +/g, '\n') + serialise(values[index])).join(''));
}
