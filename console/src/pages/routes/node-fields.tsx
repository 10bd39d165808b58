import type { ReactNode } from 'react';
import { Choice } from '../../ui/inputs.tsx';
import { type Draft, isDraft, withValue } from '../../ui/settings/draft.ts';
import { JsonField } from '../../ui/settings/json-field.tsx';
import { SettingRows } from '../../ui/settings/setting-rows.tsx';
import { type Editing, Kept, MoreSettings, type Setting, Settings } from '../../ui/settings/settings.tsx';
import {
  AS_TARGET,
  labelsOf,
  type Names,
  naming,
  OF_ANY,
  OF_GROUP,
  ofStrategy,
  PRIORITY,
  SHAPE_HINTS,
  TARGET_NAME,
} from './node-settings.ts';
import { type Node, reshaped, SHAPES, type Shape, shapeOf, tidy } from './nodes.ts';

const MAX_NESTING = 3;
const SHOWN_APART = ['targets', 'strategy.mode', 'strategy.conditions', 'cache.mode'];

interface Props extends Editing {
  names: Names;
  /** The group that it is a target of, and its number there, such as 2.1. */
  parent?: Shape;
  number?: string;
  /** The settings that the form shows elsewhere. */
  besides?: Setting[];
}

/** Rules that stand apart from the targets, as Portkey writes them. They are tried before the targets' own. */
function Conditions({ value, onChange }: Editing): ReactNode {
  const node: Node = value;
  const then: Setting = { at: 'then', label: 'Then', kind: 'choice', options: labelsOf(node), required: true };
  return (
    <SettingRows
      noun="rule"
      isOrdered
      sentAs="strategy.conditions"
      value={node.strategy?.conditions}
      onChange={(rules) => onChange(withValue(value, 'strategy.conditions', rules))}
    >
      {(rule) =>
        isDraft(rule.value.query) ? (
          <>
            <JsonField
              label="Query"
              value={rule.value.query}
              onChange={(query) => rule.onChange({ ...rule.value, query })}
            />
            <Settings of={[then]} {...rule} />
          </>
        ) : (
          <Settings of={[{ at: 'when', label: 'When', kind: 'rule', required: true }, then]} {...rule} />
        )
      }
    </SettingRows>
  );
}

/** A route, or one of its targets, with all the targets beneath it. */
export function NodeFields({ names, parent, number, besides = [], ...editing }: Props): ReactNode {
  const { value, onChange } = editing;
  const node: Node = value;
  const shape = shapeOf(node);
  const isGroup = shape !== 'model';
  const within = number ? `${number}.` : '';
  const canNest = parent !== 'auto' && (number?.split('.').length ?? 0) < MAX_NESTING;
  const main = [...(isGroup ? ofStrategy(node, shape) : naming(node, names)), ...((parent && AS_TARGET[parent]) ?? [])];
  const more = [
    ...(parent ? [TARGET_NAME] : []),
    ...(parent === 'fallback' ? [PRIORITY] : []),
    ...OF_ANY,
    ...(isGroup ? OF_GROUP : []),
  ];
  const kind = (isGroup || canNest) && (
    <Choice
      label="Strategy"
      className={isGroup ? 'wide' : undefined}
      description={isGroup && SHAPE_HINTS[shape]}
      options={Object.keys(SHAPES)}
      labelOf={(option) => SHAPES[option as Shape]}
      value={shape}
      onChange={({ target }) => onChange({ ...reshaped(node, target.value as Shape) })}
    />
  );
  const setTargets = (targets: Draft[] | undefined): void =>
    // With no target left and no mode, it would turn into one model under the person's hands.
    onChange(withValue(withValue(value, 'strategy.mode', shape), 'targets', targets));
  return (
    <>
      <Settings of={main} {...editing}>
        {kind}
      </Settings>
      {isGroup && (
        <SettingRows
          noun="target"
          isOrdered
          sentAs="targets"
          within={within}
          adds={number && `Add a target under ${number}`}
          value={value.targets as Draft[] | undefined}
          onChange={setTargets}
        >
          {(target, at) => <NodeFields names={names} parent={shape} number={`${within}${at + 1}`} {...target} />}
        </SettingRows>
      )}
      {shape === 'conditional' && node.strategy?.conditions && <Conditions {...editing} />}
      <MoreSettings
        title={parent ? `More for target ${number}` : 'Retries, time limits and overrides'}
        of={more}
        {...editing}
      />
      <Kept
        value={tidy(node)}
        shown={[...main, ...more, ...besides]}
        also={[...SHOWN_APART, ...(parent ? ['priority', 'when'] : [])]}
      />
    </>
  );
}
