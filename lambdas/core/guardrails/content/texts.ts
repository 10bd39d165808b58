import { type JsonObject, parseJson } from '../../base/json.ts';
import type { Passage, Visit } from '../../contracts/lens.ts';
import type { DocumentPart, ImagePart, ModelRequest, Part, Tool } from '../../contracts/request.ts';
import { joinText } from '../../formats/blocks.ts';
import { hasBinary, mapFile } from './encoded.ts';
import { mapJsonText, mapTexts } from './json-texts.ts';
import { holdsNoLanguage, isMachineId, isProof, UUID } from './vocabulary.ts';

/** Coding agents label their calls with these, and Bedrock may take one for a password. */
const DIGESTS = new RegExp(`${UUID.source}|[\\da-f]{32,}`, 'g');

function mapObject(value: JsonObject, kind: Passage['kind'], visit: Visit): JsonObject {
  return mapTexts(value, { text: (text) => visit(text, kind) });
}

/** A tool's name is one kind of text wherever it stands, so that a mask changes it in all places or in none. */
const mapName = (name: string, visit: Visit): string => visit(name, 'tool_definitions');
const mapId = (id: string, visit: Visit): string => (isMachineId(id) ? id : mapName(id, visit));

function mapMedia(part: DocumentPart | ImagePart, kind: Passage['kind'], visit: Visit): DocumentPart | ImagePart {
  const mapped = {
    ...part,
    mediaType: holdsNoLanguage('mediaType', part.mediaType) ? part.mediaType : visit(part.mediaType, 'labels'),
    base64: mapFile(part.base64, part.mediaType, { text: (text) => visit(text, kind) }),
  };
  return mapped.type === 'document' ? { ...mapped, name: mapped.name && visit(mapped.name, kind) } : mapped;
}

export function mapPart<Mapped extends Part>(part: Mapped, kind: Passage['kind'], visit: Visit): Mapped {
  switch (part.type) {
    case 'text':
      return { ...part, text: visit(part.text, kind) };
    case 'reasoning': {
      const text = visit(part.text, 'reasoning');
      // The signature proves the original text, and some providers can read that text back from it.
      return text === part.text ? part : ({ type: 'reasoning', text } as Mapped);
    }
    case 'tool_call':
      return { ...part, arguments: visit(part.arguments, kind), name: mapName(part.name, visit) };
    case 'tool_result':
      return { ...part, content: part.content.map((inner) => mapPart(inner, kind, visit)) };
    case 'image':
    case 'document':
      return mapMedia(part, kind, visit) as Mapped;
    case 'opaque':
      return { ...part, value: mapObject(part.value, kind, visit) };
  }
}

/** In a request, ids and proofs are the caller's to write. */
function mapSentPart(given: Part, kind: Passage['kind'], visit: Visit): Part {
  const part = mapPart(given, kind, visit);
  if (part.type === 'tool_call') return { ...part, id: mapId(part.id, visit) };
  if (part.type === 'tool_result') return { ...part, callId: mapId(part.callId, visit) };
  if (given.type !== 'reasoning' || part.type !== 'reasoning') return part;
  const claimed = [given.signature, given.redacted].filter((proof = '') => proof !== '' && !isProof(proof)).join('\n');
  return claimed === '' || visit(claimed, 'reasoning') === claimed ? part : { type: 'reasoning', text: part.text };
}

const mapSchema = (schema: JsonObject, visit: Visit): JsonObject =>
  JSON.parse(visit(JSON.stringify(schema), 'tool_definitions'));

function mapTool(tool: Tool, visit: Visit): Tool {
  return {
    ...tool,
    name: mapName(tool.name, visit),
    description: tool.description && visit(tool.description, 'tool_definitions'),
    schema: mapSchema(tool.schema, visit),
  };
}

/** Every text of a request that a model or its provider will read. */
export function mapRequest(request: ModelRequest, visit: Visit): ModelRequest {
  const { system, messages, tools, toolChoice, allowedTools, providerTools, outputFormat, stop, native } = request;
  // Nothing is put back: a request in which anything was masked loses its native form, and this text with it.
  for (const text of native?.extraText ?? []) {
    const visitor = { text: (each: string) => visit(each, 'conversation') };
    mapJsonText(parseJson(text) === undefined ? JSON.stringify(text) : text, visitor);
  }
  for (const label of native?.labels ?? []) mapTexts(label, { text: (text) => keeping(text, visit) });
  return {
    ...request,
    system: system.map((part) => mapPart(part, 'system', visit)),
    tools: tools.map((tool) => mapTool(tool, visit)),
    toolChoice: typeof toolChoice === 'object' ? { name: mapName(toolChoice.name, visit) } : toolChoice,
    allowedTools: allowedTools?.map((name) => mapName(name, visit)),
    providerTools: providerTools?.map((tool) => mapObject(tool, 'tool_definitions', visit)),
    outputFormat:
      outputFormat?.type === 'json_schema'
        ? {
            ...outputFormat,
            name: mapName(outputFormat.name, visit).replace(/[{}]/g, ''),
            schema: mapSchema(outputFormat.schema, visit),
          }
        : outputFormat,
    stop: stop?.map((sequence) => visit(sequence, 'conversation')),
    messages: messages.map(({ role, parts }) => ({
      role,
      parts: parts.map((part) => mapSentPart(part, role === 'system' ? 'system' : 'conversation', visit)),
    })),
  };
}

function keeping(label: string, visit: Visit): string {
  visit(label.replace(DIGESTS, ''), 'labels');
  return label;
}

/** The texts that `map` shows to its visitor. */
export function passagesOf(map: (visit: Visit) => unknown): Passage[] {
  const passages: Passage[] = [];
  map((text, kind) => {
    passages.push({ text, kind });
    return text;
  });
  return passages;
}

/** A visitor that hands out `texts`, which are in the order of `passagesOf`. */
export function replacingWith(texts: string[]): Visit {
  const next = texts.values();
  return (text) => next.next().value ?? text;
}

function isUnscannable(part: Part): boolean {
  if (part.type === 'tool_result') return part.content.some(isUnscannable);
  if (part.type === 'document') return hasBinary((visit) => mapFile(part.base64, part.mediaType, visit));
  return part.type === 'opaque' ? hasBinary((visit) => mapTexts(part.value, visit)) : part.type === 'image';
}

export function hasUnscannable(request: ModelRequest): boolean {
  return request.messages.some(({ parts }) => parts.some(isUnscannable));
}

/** What a reply should rest on, and the question that it answers. */
export function groundsOf(request: ModelRequest): { source: string; query: string } {
  const given = request.messages.flatMap(({ role, parts }) =>
    parts.filter(({ type }) => role === 'system' || type === 'tool_result' || type === 'document'),
  );
  const sources = passagesOf((visit) =>
    [...request.system, ...given].map((part) => mapPart(part, 'conversation', visit)),
  );
  const questions = request.messages.filter(({ role }) => role === 'user').map(({ parts }) => joinText(parts, '\n'));
  return {
    source: sources.flatMap(({ text, kind }) => (kind === 'labels' ? [] : text)).join('\n\n'),
    query: questions.findLast((text) => text.trim()) ?? '',
  };
}
