import { z } from 'zod';

export const targetRecord = z.looseObject({
  name: z.string(),
  version: z.string().optional(),
  url: z.string().optional(),
  roles: z
    .record(z.string(), z.looseObject({ command: z.string().optional(), config: z.string().optional() }))
    .default({}),
});
export type TargetRecord = z.infer<typeof targetRecord>;
