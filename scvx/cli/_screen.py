"""The answer as text for a terminal of 80 columns."""

import textwrap

from scvx.cli._answer import Answer, Cluster
from scvx.cli._console import printable
from scvx.cli._words import list_names

_WIDTH, _TOPIC_WIDTH, _TABLE_LINES = 80, 11, 9


def format_answer(answer: Answer) -> str:
    facts = [
        textwrap.fill(
            printable(text),
            _WIDTH,
            initial_indent=topic.ljust(_TOPIC_WIDTH),
            subsequent_indent=" " * _TOPIC_WIDTH,
            break_on_hyphens=False,
            break_long_words=False,
        )
        for topic, text in answer.facts
    ]
    parts = [[printable(answer.headline)], _table(answer.heading, answer.clusters), facts]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _table(heading: str, clusters: list[Cluster]) -> list[str]:
    """The more clusters there are, the fewer lines each gets."""
    if not clusters:
        return []
    width = max(len("rows"), *(len(f"{cluster.size:,}") for cluster in clusters))
    head = f"cluster  {'rows':>{width}}  "
    lines = [head + heading]
    for cluster in clusters:
        first, *later = _describe(cluster, _WIDTH - len(head), max(_TABLE_LINES // len(clusters), 1))
        lines.append(f"{cluster.label:>7}  {cluster.size:>{width},}  {first}")
        lines += [" " * len(head) + line for line in later]
    return lines


def _describe(cluster: Cluster, width: int, most_lines: int) -> list[str]:
    lines = cluster.traits[:1]
    for trait in cluster.traits[1:]:
        if len(joined := f"{lines[-1]}, {trait}") <= width:
            lines[-1] = joined
        else:
            lines.append(trait)
    if cluster.members and most_lines > 1:
        return [*lines[: most_lines - 1], f"rows {list_names(cluster.members, width - len('rows '))}"]
    return lines[:most_lines]
