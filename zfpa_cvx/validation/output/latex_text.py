"""Any text in LaTeX, without a package, and how wide it will be."""

import re
import unicodedata

# pdfLaTeX stops at these characters, and names such as "α-fair" or "fast, ε ≤ 0.1" have them.
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_SYMBOLS = {  # those of plain LaTeX
    **{"≤": "leq", "≥": "geq", "≈": "approx", "≠": "neq", "≡": "equiv", "∼": "sim", "∝": "propto"},
    **{"≪": "ll", "≫": "gg", "∈": "in", "∉": "notin", "⊂": "subset", "⊆": "subseteq", "∩": "cap"},
    **{"∪": "cup", "∅": "emptyset", "∀": "forall", "∃": "exists", "∞": "infty", "∇": "nabla"},
    **{"∂": "partial", "∑": "Sigma", "∏": "Pi", "∆": "Delta", "√": "surd", "⊥": "perp", "‖": "|"},
    **{"⊗": "otimes", "⊕": "oplus", "⋅": "cdot", "∗": "ast", "⋆": "star", "★": "star", "ℓ": "ell"},
    **{"→": "to", "←": "gets", "↑": "uparrow", "↓": "downarrow", "⇒": "Rightarrow", "µ": "mu"},
    **{"ϵ": "epsilon", "ϕ": "phi", "ϑ": "vartheta", "ϱ": "varrho", "ϖ": "varpi", "ς": "varsigma"},
}
# The Latin letters and the punctuation that pdfLaTeX knows.
_KNOWN = "[\0-ĥĨ-ķĹ-ľŁ-ňŊ-ťŨ-žȘ-ț–—‘’“”…]"
_LOOK_ALIKES = str.maketrans("ĦħĸĿŀŉŦŧſ", "HhkLlnTts")

# Of those, the default font encoding lacks these. A page with a fuller one ignores the stand-ins.
_STAND_INS = {
    "ĄąĘęĮįŲų": r"{\k}[1]{\leavevmode\vtop{\baselineskip0pt\lineskip-.3ex\hbox{#1}"
    r"\hbox{\phantom{#1}\llap{\tiny c}}}}",
    "Đ": r"{\DJ}{\leavevmode\rlap{\raise.3ex\hbox{-}}D}",
    "Ð": r"{\DH}{\leavevmode\rlap{\raise.3ex\hbox{-}}D}",
    "đ": r"{\dj}{d\llap{\raise.8ex\hbox{-}}}",
    "ð": r"{\dh}{d}",
    "Þ": r"{\TH}{Th}",
    "þ": r"{\th}{th}",
    "Ŋ": r"{\NG}{Ng}",
    "ŋ": r"{\ng}{ng}",
    "«": r"{\guillemetleft}{$\ll$}",
    "»": r"{\guillemetright}{$\gg$}",
}


def _greek_command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return "\\" + (name.lower() if letter.islower() else name.capitalize())


_LATEX = str.maketrans(
    {
        **{letter: f"${_greek_command(letter)}$" for letter in _GREEK},
        **{sign: f"$\\{command}$" for sign, command in _SYMBOLS.items()},
        **{digit: f"$_{value}$" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
        "†": r"$^\dagger$",
        "‡": r"$^\ddagger$",
        "−": "$-$",
        "′": "$'$",
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these would be read as part of the \\ before them.
        "[": "{[}",
        "*": "{*}",
    }
)


# The widths of Computer Modern's letters, rounded up, in ems. Any other capital is 0.78.
_WIDTHS = {
    **dict.fromkeys("ijl.,:;'[]|", 0.28),
    **dict.fromkeys(" -fI_", 0.36),
    **dict.fromkeys("rst()", 0.4),
    **dict.fromkeys("cez", 0.45),
    **dict.fromkeys("0123456789ago/†", 0.5),
    **dict.fromkeys("bdhknpquvxyµJS", 0.56),
    **dict.fromkeys("EFLPZ", 0.69),
    **dict.fromkeys("mw%#", 0.84),
    **dict.fromkeys("MW", 1.03),
}


def latex_text(text: str) -> str:
    """It may need the `stand_ins` of the same text."""
    escaped = unicodedata.normalize("NFC", text).translate(_LATEX).replace(r" \%", r"\,\%")
    escaped = re.sub(f"(?:(?!{_KNOWN}).)+", lambda match: _by_engine(match[0]), escaped)
    # A subscript joins the Greek letter before it.
    return re.sub(r"(?<=[a-z])\$\$(?=_)", "", escaped)


def _by_engine(text: str) -> str:
    """Only XeLaTeX and LuaLaTeX, which have \\Umathchar, can set this. pdfLaTeX would stop."""
    nearest = re.sub("[^A-Za-z0-9]+", "?", _without_accents(text.translate(_LOOK_ALIKES)))
    return rf"\ifdefined\Umathchar {text}\else {nearest}\fi{{}}"


def _without_accents(text: str) -> str:
    return "".join(
        char for char in unicodedata.normalize("NFD", text) if not unicodedata.combining(char)
    )


def stand_ins(text: str) -> list[str]:
    """The definitions that this text needs on a page without packages."""
    used = set(unicodedata.normalize("NFC", text))
    return [
        rf"\ProvideTextCommandDefault{definition}%"
        for letters, definition in _STAND_INS.items()
        if used.intersection(letters)
    ]


def width_in_ems(text: str) -> float:
    """An estimate that errs on the wide side. A sign may be as wide as an em."""
    letters = _without_accents(text)
    return sum(_WIDTHS.get(char, 0.78 if re.match(_KNOWN, char) else 1.0) for char in letters)
