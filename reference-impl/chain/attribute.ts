/** A connection or a context: whatever can carry attributes. */
export interface AttributeHolder {
  /** @internal Attributes and their values in turn. There are few, so a scan beats a map. */
  attributeSlots: unknown[] | undefined;
}

/**
 * A typed value for each connection, which lets one filter serve them all.
 *
 * @example
 * const lines = new Attribute<number>('lines');
 * lines.set(ctx.connection, (lines.get(ctx.connection) ?? 0) + 1);
 */
export class Attribute<Value> {
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }

  get(holder: AttributeHolder): Value | undefined {
    const slots = holder.attributeSlots;
    if (slots === undefined) return undefined;
    for (let index = 0; index < slots.length; index += 2) {
      if (slots[index] === this) return slots[index + 1] as Value;
    }
    return undefined;
  }

  /** Returns the value, so that `attribute.get(c) ?? attribute.set(c, initial())` reads well. */
  set(holder: AttributeHolder, value: Value): Value {
    this.remove(holder);
    // concat sizes the array exactly, where push would leave room for 16 more on every connection.
    holder.attributeSlots = (holder.attributeSlots ?? []).concat([this, value]);
    return value;
  }

  remove(holder: AttributeHolder): Value | undefined {
    const slots = holder.attributeSlots;
    const index = slots?.findIndex((slot, at) => at % 2 === 0 && slot === this) ?? -1;
    return index < 0 ? undefined : (slots?.splice(index, 2)[1] as Value);
  }
}
