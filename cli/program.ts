import { Command } from 'commander';
import { alertsCommand } from './commands/alerts.ts';
import { approvalsCommand } from './commands/approvals.ts';
import { auditCommand } from './commands/audit.ts';
import { batchesCommand } from './commands/batches.ts';
import { budgetsCommand, limitsCommand } from './commands/budgets.ts';
import { catalogCommand } from './commands/catalog.ts';
import { checkCommand } from './commands/check.ts';
import { demoCommand } from './commands/demo.ts';
import { doctorCommand } from './commands/doctor.ts';
import { diffCommand, exportCommand, pruneCommand } from './commands/drift.ts';
import { explainCommand } from './commands/explain.ts';
import { importCommand } from './commands/import.ts';
import { initCommand } from './commands/init.ts';
import { keysCommand } from './commands/keys.ts';
import { loginCommand } from './commands/login.ts';
import { modelsCommand } from './commands/models.ts';
import { pricingCommand } from './commands/pricing.ts';
import { promptsCommand } from './commands/prompts.ts';
import { reconcileCommand } from './commands/reconcile.ts';
import { routesCommand, useCasesCommand } from './commands/routes.ts';
import { serveCommand } from './commands/serve.ts';
import { setupCommand } from './commands/setup.ts';
import { signinCommand, signoutCommand, whoamiCommand } from './commands/signin.ts';
import { simulateCommand } from './commands/simulate.ts';
import { requestLimitCommand } from './commands/subject-limits.ts';
import { teamsCommand } from './commands/teams.ts';
import { tokenCommand } from './commands/token.ts';
import { usageCommand } from './commands/usage.ts';
import { usersCommand } from './commands/users.ts';

const awsToken = async (audience?: string): Promise<string> => (await import('./aws-token.ts')).awsToken(audience);

const GROUPS: Record<string, (() => Command)[]> = {
  'Getting started:': [initCommand, importCommand, checkCommand, serveCommand, demoCommand],
  'As yourself:': [
    signinCommand,
    setupCommand,
    whoamiCommand,
    requestLimitCommand,
    () => tokenCommand(awsToken),
    signoutCommand,
  ],
  'A deployment:': [loginCommand, doctorCommand, diffCommand, exportCommand, pruneCommand],
  'Teams and money:': [
    teamsCommand,
    usersCommand,
    keysCommand,
    budgetsCommand,
    limitsCommand,
    approvalsCommand,
    alertsCommand,
    usageCommand,
    reconcileCommand,
    auditCommand,
  ],
  'Models:': [
    modelsCommand,
    catalogCommand,
    simulateCommand,
    routesCommand,
    explainCommand,
    useCasesCommand,
    pricingCommand,
    promptsCommand,
    batchesCommand,
  ],
};

/** A command loads what is heavy only when it runs, because `token` is on the path of every agent's first call. */
export function createProgram(): Command {
  const program = new Command('gatehouse').description("The gateway between a company's teams and its AI models");
  for (const [heading, commands] of Object.entries(GROUPS)) {
    for (const create of commands) program.addCommand(create().helpGroup(heading));
  }
  return program;
}
