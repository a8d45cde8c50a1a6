// How the search ranks pages. The glossary leads among pages that merely hold the word, and a part
// of a word counts for little, so that "TAC" does not find "stacking" first.
var Scorer = {
  score: ([page, , , , score]) =>
    score + (page.endsWith("/glossary") ? 1 : page.startsWith("docs/") ? 0 : -1),
  title: 15,
  term: 5,
  partialTitle: 2,
  partialTerm: 1,
  // Sphinx requires these too, though the manual has no such objects.
  objNameMatch: 0,
  objPartialMatch: 0,
  objPrio: {},
  objPrioDefault: 0,
};
