import {
  Bell,
  Boxes,
  ChartColumn,
  FileText,
  FlaskConical,
  Gauge,
  KeyRound,
  type LucideIcon,
  ReceiptText,
  Route,
  Scale,
  ScrollText,
  Shapes,
  ShieldCheck,
  Stamp,
  Tag,
  TrendingUp,
  User,
  Users,
  Wallet,
  Wrench,
} from 'lucide-react';
import type { ComponentType } from 'react';
import { Alerts } from '../pages/alerts/alerts.tsx';
import { Approvals } from '../pages/approvals/approvals.tsx';
import { Audit } from '../pages/audit/audit.tsx';
import { Chargeback } from '../pages/audit/chargeback.tsx';
import { SpendRise } from '../pages/audit/rise.tsx';
import { BudgetPage } from '../pages/budgets/budget-page.tsx';
import { Budgets } from '../pages/budgets/budgets.tsx';
import { GuardrailPage } from '../pages/guardrails/guardrail-page.tsx';
import { Guardrails } from '../pages/guardrails/guardrails.tsx';
import { AllKeys } from '../pages/keys/keys.tsx';
import { ModelPage } from '../pages/models/model-page.tsx';
import { Models } from '../pages/models/models.tsx';
import { Overview } from '../pages/overview/overview.tsx';
import { People } from '../pages/people/people.tsx';
import { PersonPage } from '../pages/people/person-page.tsx';
import { Playground } from '../pages/playground/playground.tsx';
import { PricePage } from '../pages/prices/price-page.tsx';
import { Prices } from '../pages/prices/prices.tsx';
import { PromptPage } from '../pages/prompts/prompt-page.tsx';
import { Prompts } from '../pages/prompts/prompts.tsx';
import { Reconcile } from '../pages/reconcile/reconcile.tsx';
import { Routes } from '../pages/routes/routes.tsx';
import { TeamPage } from '../pages/teams/team-page.tsx';
import { Teams } from '../pages/teams/teams.tsx';
import { Tools } from '../pages/tools/tools.tsx';
import { UseCases } from '../pages/use-cases/use-cases.tsx';

interface PageEntry {
  /** The first segment of its address. */
  name: string;
  label: string;
  group: string;
  Icon: LucideIcon;
  View: ComponentType;
  /** Shown when the address names one item. */
  Detail?: ComponentType<{ id: string }>;
  /** Left out of a viewer's menu. */
  forWriters?: boolean;
  /** Closed to a team admin. */
  forOrgReaders?: boolean;
  /** Open to a person with no role. */
  forEveryone?: boolean;
}

export const PAGES: PageEntry[] = [
  { group: 'Spend', name: 'overview', label: 'Overview', Icon: ChartColumn, View: Overview },
  { group: 'Spend', name: 'me', label: 'My usage', Icon: Gauge, View: PersonPage, forEveryone: true },
  { group: 'Spend', name: 'budgets', label: 'Budgets', Icon: Wallet, View: Budgets, Detail: BudgetPage },
  { group: 'Spend', name: 'chargeback', label: 'Chargeback', Icon: ReceiptText, View: Chargeback },
  { group: 'Spend', name: 'bill', label: 'AWS bill', Icon: Scale, View: Reconcile, forOrgReaders: true },
  { group: 'Spend', name: 'rise', label: 'What changed', Icon: TrendingUp, View: SpendRise },
  { group: 'Spend', name: 'prices', label: 'Prices', Icon: Tag, View: Prices, Detail: PricePage },
  { group: 'Govern', name: 'teams', label: 'Teams', Icon: Users, View: Teams, Detail: TeamPage },
  { group: 'Govern', name: 'people', label: 'People', Icon: User, View: People, Detail: PersonPage },
  { group: 'Govern', name: 'keys', label: 'Keys', Icon: KeyRound, View: AllKeys },
  { group: 'Govern', name: 'approvals', label: 'Approvals', Icon: Stamp, View: Approvals, forEveryone: true },
  {
    group: 'Govern',
    name: 'guardrails',
    label: 'Guardrails',
    Icon: ShieldCheck,
    View: Guardrails,
    Detail: GuardrailPage,
    forOrgReaders: true,
  },
  { group: 'Govern', name: 'alerts', label: 'Alerts', Icon: Bell, View: Alerts },
  { group: 'Govern', name: 'audit', label: 'Audit log', Icon: ScrollText, View: Audit },
  { group: 'Build', name: 'routing', label: 'Routing', Icon: Route, View: Routes },
  { group: 'Build', name: 'use-cases', label: 'Use cases', Icon: Shapes, View: UseCases },
  { group: 'Build', name: 'models', label: 'Models', Icon: Boxes, View: Models, Detail: ModelPage },
  { group: 'Build', name: 'tools', label: 'Tools and agents', Icon: Wrench, View: Tools, forOrgReaders: true },
  { group: 'Build', name: 'prompts', label: 'Prompts', Icon: FileText, View: Prompts, Detail: PromptPage },
  { group: 'Build', name: 'playground', label: 'Playground', Icon: FlaskConical, View: Playground, forWriters: true },
];
