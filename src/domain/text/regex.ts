/** A pattern that matches just this text, in a regex without the flag `u`. */
export const escapeRegex = (text: string): string => text.replace(/\W/g, "\\$&");
