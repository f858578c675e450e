import { existsSync, readdirSync, readFileSync } from 'node:fs';

const FOLDER = '/usr/share/amqp/specs/1-0';

export const needsSpecs = { skip: !existsSync(FOLDER) && 'needs the Debian package amqp-specs' };

/** Each described list of the specification, with its code and its fields, named in camel case. */
export function specifiedLists() {
  const xml = readdirSync(FOLDER).map((name) => readFileSync(`${FOLDER}/${name}`, 'utf8'));
  const lists = {};
  for (const [, name, code, rest] of xml.join().matchAll(/name="amqp:([\w-]+):list" code="\w+:(\w+)"(.*?)<\/type>/gs)) {
    const fields = [...rest.matchAll(/<field name="([\w-]+)"([^>]*)>/g)].map(([, field, attributes]) => ({
      name: field.replace(/-(.)/g, (_, letter) => letter.toUpperCase()),
      mandatory: attributes.includes('mandatory="true"'),
    }));
    lists[name] = { code: Number(code), fields };
  }
  return lists;
}
