import * as z from 'zod';

const fieldProblem = z.object({
  param: z.string().nullable().describe('Null when it is in no one field of the request'),
  message: z.string().describe("To be shown at the field, so without the field's name"),
});
export type FieldProblem = z.output<typeof fieldProblem>;

export const errorBody = z.object({
  error: z.object({
    code: z.string(),
    message: z.string(),
    param: z.string().nullable().describe('The first field at fault'),
    problems: z.array(fieldProblem).optional().describe('What is wrong with the input, for a form'),
  }),
});
export type ErrorBody = z.output<typeof errorBody>;
