import { createContext, type ReactNode } from 'react';

/** Where in its item a group of fields stands, such as `targets[1]`, so that each can show what the API refused in it. */
export interface Place {
  path: string;
  refusalAt(param: string): ReactNode;
}

export const PlaceContext = createContext<Place>({ path: '', refusalAt: () => undefined });

export const paramOf = ({ path }: Place, at: string): string => [path, at].filter(Boolean).join('.');
