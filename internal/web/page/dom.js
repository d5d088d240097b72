// Elements are made here alone, and every string becomes a text node.

// el("p.note.wide", {title: "..."}, ...children) skips children that are false, null or "".
export function el(shape, ...children) {
  const [tag, ...classes] = shape.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  if (children[0]?.constructor === Object) {
    Object.assign(element, children.shift());
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

// address may break before the port and after a dot, but not inside a number.
export function address(text) {
  return el("span.address", text.split(/(?<=[a-z]\.)|(?=:\d+$)/).flatMap((part) => [part, el("wbr")]));
}

// show makes the children of parent equal to those given. It touches only what
// differs, so that an address stays selected while the page moves around it.
export function show(parent, ...children) {
  const wanted = children.flat(Infinity).filter(Boolean).map((child) => (child instanceof Node ? child : new Text(child)));
  wanted.forEach((child, i) => {
    const present = parent.childNodes[i];
    if (!present) {
      parent.append(child);
    } else if (!present.cloneNode(false).isEqualNode(child.cloneNode(false))) {
      present.replaceWith(child);
    } else if (child instanceof Element) {
      show(present, ...child.childNodes);
    }
  });
  while (parent.childNodes.length > wanted.length) {
    parent.lastChild.remove();
  }
}
