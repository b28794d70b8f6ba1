// What a reader sees of one of qflex's pages, and its faults. browser.h describes the result.
(() => {
    const faults = [];
    const all = (root, selector) => [...root.querySelectorAll(selector)];
    const words = (root, selector) => all(root, selector).map(e => e.textContent).join(' ');
    const SLACK = 0.6; // pixels
    const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > SLACK &&
                              Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > SLACK;
    const within = (a, b) => a.left >= b.left - SLACK && a.right <= b.right + SLACK &&
                             a.top >= b.top - SLACK && a.bottom <= b.bottom + SLACK;

    function checkDocument() {
        if (document.compatMode != 'CSS1Compat' || document.characterSet != 'UTF-8' ||
            !document.title) {
            faults.push('the page lacks its type, its encoding or its title');
        }
        for (const element of all(document, '*')) {
            const name = element.localName;
            if (['script', 'iframe', 'object', 'embed', 'foreignObject'].includes(name)) {
                faults.push(`the page has a <${name}>`);
            }
            for (const {localName: key, value} of element.attributes) {
                if (key.startsWith('on') ||
                    (['href', 'src', 'srcset'].includes(key) && !/^(#|data:)/.test(value))) {
                    faults.push(`<${name}> has ${key}=${value}`);
                }
            }
            if (name == 'style' && /url\(|@import/.test(element.textContent)) {
                faults.push('a style sheet names another file');
            }
            if (element instanceof HTMLElement && element.clientWidth > 0 &&
                element.scrollWidth > element.clientWidth + 1) {
                faults.push(`<${name}> is too narrow for: ${element.textContent.slice(0, 60)}`);
            }
        }
    }

    function checkText(name, svg) {
        const frame = svg.getBoundingClientRect();
        const texts = all(svg, 'text').map(e => ({e, box: e.getBoundingClientRect()}));
        texts.forEach(({e, box}, i) => {
            if (!within(box, frame)) {
                faults.push(`${name}: '${e.textContent}' is cut off`);
            }
            if (parseFloat(getComputedStyle(e).fontSize) < 6) {
                faults.push(`${name}: '${e.textContent}' is too small`);
            }
            for (const other of texts.slice(0, i).filter(other => overlap(box, other.box))) {
                faults.push(`${name}: '${e.textContent}' lies on '${other.e.textContent}'`);
            }
        });
        for (const mark of all(svg, '.mark')) {
            if (mark.children.length > 0 && !within(mark.getBoundingClientRect(), frame)) {
                faults.push(`${name}: a mark is cut off`);
            }
        }
        if (/="[^"]*\b(nan|inf)\b/.test(svg.outerHTML.replace(/aria-label="[^"]*"|>[^<]*/g, ''))) {
            faults.push(`${name}: a length is no number`);
        }
    }

    // A key in greyscale: its shapes and dashes, and which of four tones fills each.
    function checkLegend(name, svg) {
        const tone = colour => {
            const [r, g, b] = (colour.match(/\d+/g) || [255, 255, 255]).map(Number);
            return Math.floor((0.3 * r + 0.59 * g + 0.11 * b) / 60);
        };
        const seen = new Map();
        let key = '';
        for (const e of all(svg, '.legend > *')) {
            if (e.localName != 'text') {
                const box = e.getBBox();
                const strokes = (e.getAttribute('d') || '').replace(/M[^l]*/g, '');
                key += [e.localName, e.points?.length, box.width.toFixed(1), box.height.toFixed(1),
                        e.getAttribute('stroke-dasharray'), strokes,
                        tone(getComputedStyle(e).fill), ';'].join();
            } else if (key) {
                if (seen.has(key)) {
                    faults.push(`${name}: '${e.textContent}' and '${seen.get(key)}' print alike`);
                }
                seen.set(key, e.textContent);
                key = '';
            }
        }
    }

    // From a place along an axis to its value, by the ticks' own labels.
    function ruler(svg, axis) {
        const place = line => line[axis + '1'].baseVal.value;
        const factors = {k: 1e3, M: 1e6, G: 1e9, T: 1e12};
        const number = text =>
            parseFloat(text.replace('\u2212', '-')) * (factors[text.slice(-1)] || 1);
        const rows = axis == 'y' ? all(svg, '.row line') : [];
        const ticks = rows.length > 0 ?
            rows.map((line, i) => [place(line), i]) :
            all(svg, `.${axis}-ticks line`)
                .map(line => [place(line), number(line.nextElementSibling.textContent)]);
        if (ticks.length < 2) {
            return () => ticks.length > 0 ? ticks[0][1] : null;
        }
        const [[from, low], [to, high]] = [ticks[0], ticks.at(-1)];
        const even = at => low + (high - low) * (at - from) / (to - from);
        const isEven = ticks.every(([at, value]) =>
            Math.abs(even(at) - value) <= 0.002 * Math.abs(high - low));
        return isEven ? even : at => low * (high / low) ** ((at - from) / (to - from));
    }

    function readMarks(svg) {
        const [x, y] = [ruler(svg, 'x'), ruler(svg, 'y')];
        const read = (kind, e) => {
            const box = e.getBBox();
            if (kind == 'points') {
                return [[x(box.x + box.width / 2), y(box.y + box.height / 2)]];
            }
            if (['line', 'band', 'link'].includes(kind)) {
                return [...(e.points || [])].map(point => [x(point.x), y(point.y)]);
            }
            const xs = [x(box.x), x(box.x + box.width)], ys = [y(box.y), y(box.y + box.height)];
            return e.localName == 'rect' || e.localName == 'line' ?
                [[Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)]] : [];
        };
        return all(svg, '.mark').map(mark => ({
            kind: mark.classList[1],
            name: mark.getAttribute('aria-label') || '',
            values: [...mark.children].flatMap(e => read(mark.classList[1], e)),
        }));
    }

    function readFigure(figure) {
        const svg = figure.querySelector('svg'), name = figure.id;
        const seen = {
            title: words(svg, '.title text'),
            x: words(svg, '.x-label text'),
            y: words(svg, '.y-label text'),
            text: all(svg, 'text').map(e => e.textContent).join('\n'),
            rows: all(svg, '.row').map(row => row.getAttribute('aria-label')),
            marks: readMarks(svg),
        };
        const hasUnit = label => /\S \(.+\)$/.test(label);
        if (!seen.title || !words(figure, 'figcaption')) {
            faults.push(`${name}: it lacks a title or a caption`);
        }
        if (!hasUnit(seen.x) || !(seen.rows.length > 0 ? seen.y : hasUnit(seen.y))) {
            faults.push(`${name}: an axis lacks a label or a unit: '${seen.x}', '${seen.y}'`);
        }
        if (!svg.querySelector('.x-ticks text') || !svg.querySelector('.y-ticks text, .row')) {
            faults.push(`${name}: an axis has no ticks`);
        }
        if (matchMedia('print').matches && getComputedStyle(figure).breakInside != 'avoid') {
            faults.push(`${name}: it may be split between pages`);
        }
        checkText(name, svg);
        checkLegend(name, svg);
        return [name, seen];
    }

    checkDocument();
    const figures = all(document, 'figure:has(svg)').map(readFigure);
    if (new Set(figures.map(([name]) => name)).size != all(document, 'svg').length) {
        faults.push('a plot is outside a figure, or shares its name');
    }
    return {
        title: document.title,
        text: all(document, 'h1, h2, p, pre, tr, figcaption').map(e => e.innerText).join('\n'),
        missing: all(document, 'figure.missing b').map(e => e.textContent),
        figures: Object.fromEntries(figures),
        faults,
    };
})()
