/** A name of the API's, or the language of its schemas. */
export const API_WORDING = /\b[a-z]+_[a-z]|\b[rt]pm\b|[<>]=|\b[Ee]xpected\b|\bInvalid\b|\bundefined\b|\w\[\d/;
