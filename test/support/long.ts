/** THALWEG_LONG=1 asks for the long forms of the tests: more seeds, more kills, every data set. */
export const LONG = Boolean(process.env.THALWEG_LONG);
