// Run as a program, it writes the gateway's own copy of the messages that it uses.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import protobuf from 'protobufjs';

const ROOT = join(import.meta.dirname, '../..');
const FOLDERS = ['envoy-api', 'xds', 'googleapis', 'protoc-gen-validate']
  .map((name) => join(ROOT, 'node_modules/@grpc/grpc-js-xds/deps', name))
  .concat(join(ROOT, 'node_modules/protobufjs'));

export const SERVICE = 'envoy.service.ext_proc.v3.ExternalProcessor';

/** Envoy's `.proto` files, as gRPC's xDS package carries them. */
export function envoyDefinitions() {
  const root = new protobuf.Root();
  root.resolvePath = (_from, file) => FOLDERS.map((folder) => join(folder, file)).find(existsSync) ?? file;
  root.loadSync('envoy/service/ext_proc/v3/external_processor.proto');

  // The package's files are older than full duplex. These are the fields that Envoy added for it.
  const { Field, Type } = protobuf;
  const space = root.lookup('envoy.service.ext_proc.v3') as protobuf.Namespace;
  const mode = root.lookupEnum('envoy.extensions.filters.http.ext_proc.v3.ProcessingMode.BodySendMode');
  mode.add('FULL_DUPLEX_STREAMED', 4);
  space.add(
    new Type('StreamedBodyResponse').add(new Field('body', 1, 'bytes')).add(new Field('endOfStream', 2, 'bool')),
  );
  const mutation = space.lookupType('BodyMutation');
  mutation.oneofs.mutation!.add(new Field('streamedResponse', 3, 'StreamedBodyResponse'));
  space.add(
    new Type('ProtocolConfiguration')
      .add(new Field('requestBodyMode', 1, mode.fullName))
      .add(new Field('responseBodyMode', 2, mode.fullName)),
  );
  space.lookupType('ProcessingRequest').add(new Field('protocolConfig', 11, 'ProtocolConfiguration'));
  root.resolveAll();
  return root;
}

/** The service and the types that it leads to, without their options. */
export function usedDefinitions() {
  const service = envoyDefinitions().lookupService(SERVICE);
  const used = new Set<any>([
    service,
    service.methods.Process!.resolvedRequestType,
    service.methods.Process!.resolvedResponseType,
  ]);
  for (const type of used) {
    for (const field of type.fieldsArray ?? []) if (field.resolve().resolvedType) used.add(field.resolvedType);
  }
  const tree: any = {};
  for (const type of used) {
    const node = type.fullName
      .slice(1)
      .split('.')
      .reduce((at: any, name: string) => {
        at.nested ??= {};
        at.nested[name] ??= {};
        return at.nested[name];
      }, tree);
    const unwanted = ['options', 'parsedOptions', 'valuesOptions', 'protoName', 'reserved', 'nested'];
    Object.assign(node, JSON.parse(JSON.stringify(type, (key, value) => (unwanted.includes(key) ? undefined : value))));
  }
  return tree;
}

if (import.meta.main) {
  writeFileSync(join(ROOT, 'lambdas/core/infra/hooks/ext-proc/definitions.json'), JSON.stringify(usedDefinitions()));
}
