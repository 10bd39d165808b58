import type * as z from 'zod';
import { type ErrorCode, GatewayError } from '../core/base/errors.ts';
import { formatPath, formatProblem, type Problem } from '../core/base/problem.ts';
import { validate } from '../core/base/schema-problems.ts';
import { plainProblems } from './plain-problems.ts';
import type { FieldProblem } from './replies/error.ts';

const MAX_PROBLEMS = 10;

/** Its message is for a program or a terminal. `forForms` says the same, a field at a time. */
export class Refusal extends GatewayError {
  readonly forForms: Problem[];

  constructor(code: ErrorCode, message: string, param: string | undefined, forForms: Problem[]) {
    super(code, message, { param });
    this.forForms = forForms.slice(0, MAX_PROBLEMS);
  }
}

export function refusal(
  problems: Problem[],
  code: 'invalid_request' | 'conflict' = 'invalid_request',
  forForms = problems,
): GatewayError {
  const lines = problems.slice(0, MAX_PROBLEMS).map(formatProblem);
  return new Refusal(
    code,
    lines.join('; ').replaceAll('.; ', '; '),
    formatPath(problems[0]?.path ?? []) || undefined,
    forForms,
  );
}

/** For problems that a change would cause in other items, and so belong to no field of the request. */
export function refusalElsewhere(problems: Problem[], code: 'invalid_request' | 'conflict'): GatewayError {
  return refusal(
    problems,
    code,
    problems.map((problem) => ({ path: [], message: formatProblem(problem) })),
  );
}

/** Throws a 400 that names the field. */
export function parseInput<Value>(schema: z.ZodType<Value>, input: unknown): Value {
  const result = validate(schema, input);
  if (result.problems) throw refusal(result.problems, 'invalid_request', plainProblems(schema, input));
  return result.value;
}

/** Undefined for an error that is about no input. */
export function fieldProblemsOf(error: GatewayError): FieldProblem[] | undefined {
  if (error instanceof Refusal) {
    return error.forForms.map(({ path, message }) => ({ param: formatPath(path) || null, message }));
  }
  const { param, message } = error;
  if (param === undefined) return undefined;
  return [{ param, message: message.startsWith(`${param}: `) ? message.slice(param.length + 2) : message }];
}
