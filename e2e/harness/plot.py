"""A line chart as SVG, with a logarithmic y axis from 1 to 40."""

import math

WIDTH, HEIGHT, LEFT, BOTTOM = 640, 340, 56, 292
COLOURS = ["#4263eb", "#e8590c"]


def plot(lines: dict[str, list[tuple[float, float]]], x_name: str, y_name: str) -> str:
    end = round(max(x for points in lines.values() for x, _ in points))

    def place(x: float, y: float) -> tuple[float, float]:
        return round(LEFT + x / end * (WIDTH - LEFT - 24), 1), round(BOTTOM - math.log(y, 40) * (BOTTOM - 32), 1)

    def label(x: float, y: float, text: object, anchor: str, colour: str = "#495057") -> str:
        return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{text}</text>'

    parts = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>']
    parts += [label(12, 20, y_name, "start"), label(WIDTH / 2, HEIGHT - 8, x_name, "middle")]
    parts += [label(place(x, 1)[0], BOTTOM + 18, x, "middle") for x in range(0, end + 1, math.ceil(end / 10))]
    for level in (1, 2, 5, 10, 20, 40):
        y = place(0, level)[1]
        parts += [f'<path d="M{LEFT} {y}H{WIDTH - 24}" stroke="#dee2e6"/>', label(LEFT - 8, y + 4, level, "end")]
    for (name, points), colour in zip(lines.items(), COLOURS, strict=False):
        places = [place(*point) for point in points]
        path = " ".join(f"{x},{y}" for x, y in places)
        parts.append(f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts += [f'<circle cx="{x}" cy="{y}" r="3" fill="{colour}"/>' for x, y in places]
        parts.append(label(places[-1][0], places[-1][1] - 14, name, "end", colour))
    font = 'font-family="sans-serif" font-size="13"'
    root = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" {font}>'
    return "\n".join([root, *parts, "</svg>\n"])
