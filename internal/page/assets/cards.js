// The cards that a page holds, of which the address's fragment opens one.

// Sets what stands between backticks as code.
const prose = (text) => text.split(/`([^`]*)`/).map((part, i) => (i % 2 ? element("code", "", part) : part));

function showCards(cards) {
  const dialog = document.getElementById("card");
  const follow = () => {
    const card = cards[/^#card-(\d+)$/.exec(location.hash)?.[1]];
    if (!card) return dialog.close();
    const facts = card.facts.flatMap(([name, text]) => [element("dt", "", name), element("dd", "", ...prose(text))]);
    const link = card.link ? [Object.assign(element("a", "", card.linkText), { href: card.link })] : [];
    dialog.querySelector("div").replaceChildren(element("h2", "", card.title), element("dl", "", ...facts), ...link);
    if (!dialog.open) dialog.showModal();
  };
  dialog.querySelector("button").addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => history.replaceState(null, "", location.href.split("#")[0]));
  addEventListener("hashchange", follow);
  follow();
}
