"""What the formats' specifications say of parts that most files lack."""

import io
import string
import unicodedata
from pathlib import Path

import docx
import pypdf
import pytest
from documents import FIRST, SECOND, pdf, zipped
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from pypdf._codecs import charset_encoding
from pypdf.generic import DictionaryObject, NameObject, StreamObject

from cribless.errors import InputError
from cribless.text.collection import Collection
from cribless.text.formats.chat import chat_tiers
from cribless.text.formats.tiers import Interval, Untimed


@pytest.fixture
def read(tmp_path):
    def lines(content):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        documents = Collection().documents(tmp_path / "file")
        return [" ".join(line.split()) for _, d in documents for line in d.lines if line.strip()]

    return lines


def written(writer):
    writer.write(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("algorithm", ["AES-128", "AES-256"])
def test_an_encrypted_pdf_is_read_unless_it_needs_a_password(read, algorithm):
    def locked(password):
        writer = pypdf.PdfWriter(io.BytesIO(pdf([FIRST])))
        writer.encrypt(password, "owner", algorithm=algorithm)
        return written(writer)

    assert read(locked("")) == [FIRST]
    with pytest.raises(InputError, match="has a password"):
        read(locked("secret"))


def test_a_pdf_whose_letters_only_its_embedded_font_names(read):
    glyphs = [".notdef", "eng", "a", "eopen"]
    builder = FontBuilder(1000, isTTF=False)
    builder.setupGlyphOrder(glyphs)
    builder.setupCFF("Own", {}, {name: T2CharStringPen(500, None).getCharString() for name in glyphs}, {})
    codes = {ord("X"): "eng", ord("Y"): "a", ord("Z"): "eopen"}
    builder.font["CFF "].cff[0].Encoding = [codes.get(code, ".notdef") for code in range(256)]
    builder.font.recalcBBoxes = False
    program = StreamObject()
    program.set_data(builder.font["CFF "].compile(builder.font))
    program[NameObject("/Subtype")] = NameObject("/Type1C")
    writer = pypdf.PdfWriter(io.BytesIO(pdf(["XYXZ"])))
    font = writer.pages[0]["/Resources"]["/Font"]["/F"]
    del font["/Encoding"]
    font[NameObject("/BaseFont")] = NameObject("/Own")
    font[NameObject("/FontDescriptor")] = DictionaryObject(
        {NameObject("/FontFile3"): writer._add_object(program)}
    )
    assert read(written(writer)) == ["ŋaŋɛ"]


TRANSITIONAL = (
    "http://schemas.openxmlformats.org/wordprocessingml/2006/main",
    "http://schemas.openxmlformats.org/officeDocument/2006/relationships",
)
STRICT = (
    "http://purl.oclc.org/ooxml/wordprocessingml/main",
    "http://purl.oclc.org/ooxml/officeDocument/relationships",
)
WORD_STYLES = (
    '<w:style w:type="paragraph" w:styleId="Note"><w:rPr><w:vanish/></w:rPr></w:style>'
    '<w:style w:type="character" w:styleId="Gloss"><w:rPr><w:vanish/></w:rPr></w:style>'
    '<w:style w:type="character" w:styleId="Child"><w:basedOn w:val="Gloss"/></w:style>'
    '<w:style w:type="character" w:styleId="Loop"><w:basedOn w:val="Loop"/></w:style>'
)


def word_file(paragraph, target="word/document.xml", namespaces=TRANSITIONAL, **more):
    def link(kind, target):
        return (
            f'<Relationships><Relationship Type="{namespaces[1]}/{kind}" Target="{target}"/></Relationships>'
        )

    folder, _, name = target.lower().lstrip("/").rpartition("/")
    declared = f'xmlns:w="{namespaces[0]}"'
    parts = {
        "_rels/.rels": link("officeDocument", target),
        f"{folder}/{name}": f"<w:document {declared}><w:body><w:p>{paragraph}</w:p></w:body></w:document>",
        f"{folder}/_rels/{name}.rels": link("styles", "styles2.xml"),
        f"{folder}/styles2.xml": f"<w:styles {declared}>{WORD_STYLES}</w:styles>",
    }
    return zipped(parts | more)


def run(text, properties=""):
    return f"<w:r><w:rPr>{properties}</w:rPr><w:t>{text}</w:t></w:r>"


def symbol(font, code):
    return f'<w:r><w:sym w:font="{font}" w:char="{code}"/></w:r>'


@pytest.mark.parametrize("target", ["word/document2.xml", "/word/Document2.xml", "text/main.xml"])
def test_the_main_part_of_a_docx_file_is_the_one_that_the_package_names(read, target):
    stale = {"word/document.xml": f"<document><p><t>{SECOND}</t></p></document>"}
    assert read(word_file(run(FIRST), target)) == read(word_file(run(FIRST), target, **stale)) == [FIRST]


def test_a_presentation_is_no_docx_file(read):
    links = '<Relationships><Relationship Type="x/officeDocument" Target="ppt/a.xml"/></Relationships>'
    with pytest.raises(InputError, match="kind of document"):
        read(
            zipped({"[Content_Types].xml": "<Types/>", "_rels/.rels": links, "ppt/a.xml": "<presentation/>"})
        )


NOTE = '<w:pPr><w:pStyle w:val="Note"/></w:pPr>'
DOCX = {
    "a letter by its code": (run("sa") + symbol("Charis SIL", "014B") + run("u"), ["saŋu"]),
    "a letter by its shifted code": (run("p") + symbol("Arial", "F0E9") + run("li"), ["péli"]),
    "a picture by its code": (run("sanu") + symbol("Wingdings", "F04A") + run("peli"), ["sanu peli"]),
    "a hidden run": (run("sa") + run("goat", "<w:vanish/>") + run("nu", '<w:vanish w:val="0"/>'), ["sanu"]),
    "a hidden style": (run("goat", '<w:rStyle w:val="Child"/>') + run("sanu"), ["sanu"]),
    "a style based on itself": (run("sanu", '<w:rStyle w:val="Loop"/>'), ["sanu"]),
    "a hidden paragraph": (NOTE + run("goat") + run("sanu", '<w:vanish w:val="false"/>'), ["sanu"]),
    "two styles that toggle": (NOTE + run("goat") + run("sanu", '<w:rStyle w:val="Gloss"/>'), ["sanu"]),
    "a hidden paragraph mark": ("<w:pPr><w:rPr><w:vanish/></w:rPr></w:pPr>" + run("sanu"), ["sanu"]),
    "once hidden": (run("sanu", "<w:rPrChange><w:rPr><w:vanish/></w:rPr></w:rPrChange>"), ["sanu"]),
    "ruby": (
        f"{run('sa')}<w:r><w:ruby><w:rt>{run('goat')}</w:rt><w:rubyBase>{run('nu')}</w:rubyBase></w:ruby></w:r>",
        ["sanu"],
    ),
    "a footnote's own mark": (
        run("sanu") + '<w:r><w:footnoteReference w:customMarkFollows="1"/><w:t>a</w:t></w:r>' + run(" peli"),
        ["sanu peli"],
    ),
    "a text box": (
        f"{run('sanu ')}<w:r><w:txbxContent><w:p>{run('rota')}</w:p></w:txbxContent></w:r>{run('peli')}",
        ["rota", "sanu peli"],
    ),
}


@pytest.mark.parametrize("namespaces", [TRANSITIONAL, STRICT], ids=["transitional", "strict"])
@pytest.mark.parametrize("name", DOCX)
def test_docx(read, name, namespaces):
    assert read(word_file(DOCX[name][0], namespaces=namespaces)) == DOCX[name][1]


def test_the_letters_of_the_symbol_font_are_those_of_adobes_table(read):
    codes = string.ascii_letters.encode()
    (line,) = read(word_file("".join(symbol("Symbol", f"F0{code:X}") for code in codes)))
    table = "".join(charset_encoding["/Symbol"][code] for code in codes).replace("∆", "Δ")
    assert unicodedata.normalize("NFKC", line) == unicodedata.normalize("NFKC", table)


def test_hidden_text_as_python_docx_writes_it(read):
    document = docx.Document()
    document.styles["Quote"].font.hidden = True
    document.add_paragraph("goat", "Quote")
    document.add_paragraph(FIRST).add_run("goat").font.hidden = True
    document.save(content := io.BytesIO())
    assert read(content.getvalue()) == [FIRST]


ODT = {
    "a footnote": "<t:p>sanu<t:note><t:note-citation>1</t:note-citation><t:note-body><t:p>goat</t:p>"
    "</t:note-body></t:note> peli</t:p>",
    "ruby": "<t:p>sa<t:ruby><t:ruby-base>nu</t:ruby-base><t:ruby-text>goat</t:ruby-text></t:ruby> peli</t:p>",
    "a hidden span": '<t:p>sanu <t:span t:style-name="T1">goat</t:span>peli</t:p>',
    "a paragraph's hidden style": '<t:p t:style-name="Note">goat</t:p><t:p t:style-name="T1">sanu peli</t:p>',
    "a hidden section": '<t:section t:display="none"><t:p>goat</t:p></t:section><t:p>sanu peli</t:p>',
    "a hidden field": '<t:p>sanu <t:hidden-text t:is-hidden="true">goat</t:hidden-text>'
    '<t:hidden-text t:is-hidden="false">peli</t:hidden-text></t:p>',
    "a hidden paragraph": '<t:p>a<t:hidden-paragraph t:is-hidden="true"/>goat</t:p><t:p>sanu\npeli</t:p>',
}


@pytest.mark.parametrize("name", ODT)
def test_odt(read, name):
    hiding = '<s:style s:name="{}" s:family="{}"><s:text-properties t:display="none"/></s:style>'.format
    root = '<s:document xmlns:s="urn:style" xmlns:t="urn:text">{}</s:document>'.format
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.text",
        "styles.xml": root(
            hiding("Gloss", "text") + hiding("Note", "paragraph") + "<s:header><t:p>goat</t:p></s:header>"
        ),
        "content.xml": root('<s:style s:name="T1" s:family="text" s:parent-style-name="Gloss"/>' + ODT[name]),
    }
    assert read(zipped(parts)) == ["sanu peli"]


RTF = {
    "a footnote": r"sanu{\super\chftn}{\footnote\pard\plain{\chftn} goat\par sheep} peli",
    "a deleted group": r"sa{\deleted\revauthdel1 go\'e1t\u331?\tab{\b s}}nu peli",
    "deleted until switched off": r"sa\deleted goat\deleted0 nu peli",
    "hidden until plain": r"sa\v goat\~\{\plain nu peli",
    "hidden and deleted": r"sa\v\deleted go\v0 at\deleted0 nu peli",
    "shown within hidden": r"sa{\v goat{\v0 nu}goat} peli",
    "a hidden style that is not used": r"{\stylesheet{\*\cs1\v Gloss;}}sanu\vertalt  peli",
    "a picture's bytes": r"sanu {\pict{\*\picprop}\bin4 }\v }peli",
}


@pytest.mark.parametrize("name", RTF)
def test_rtf(read, name):
    assert read(r"{\rtf1\ansi " + RTF[name] + r"\par}") == ["sanu peli"]


def test_the_cells_of_an_rtf_table_are_apart(read):
    assert read(r"{\rtf1\trowd sanu\cell peli\cell\row}") == ["sanu", "peli"]


CHAT = {
    "sanu •500_1000•\n\tpeli . •1500_2000•": Interval(0.5, 2, "sanu peli ."),
    'sanu peli . •%snd:"tale_1"_500_2000• [+ bch]': Interval(0.5, 2, "sanu peli ."),
    "sanu •500_1000• peli .": Untimed(0, 1, "sanu peli ."),
    "sanu &*JON:mhm peli &*JON:ro_ta . •0_1000•": Interval(0, 1, "sanu peli ."),
    "&{l=laughs sanu &}l=laughs <&{n=waving:hand peli &}n=waving:hand> [!] . •0_1000•": Interval(
        0, 1, "sanu peli ."
    ),
}


@pytest.mark.parametrize("said", CHAT)
def test_chat(said):
    tiers = chat_tiers(f"*EVA:\t{said}".replace("•", "\x15").split("\n"), Path("file"))
    assert tiers == {"EVA": [CHAT[said]]}


USFM = {
    r"\k sanu|goat\k*": "sanu",
    r"\nd \+k sanu|goat\+k*\nd*": "sanu",
    r"\tl sanu|en\tl* \wg peli|G12\wg*": "sanu peli",
    r'\nd sanu|x-a="goat" x-b="c"\nd*': "sanu",
    r"\fig A goat|a.jpg|col||||1:1\fig* \tl sanu|en\tl*": "sanu",
    r"\qt-s |Eva\*\tl sanu|en\tl*\qt-e\*": "sanu",
    r"|a \k sanu|goat\k* \wj pe|li ro\wj*": "|a sanu pe|li ro",
    r"\w |a\w* \k |e\k* \w |i|goat\w*": "|a |e |i",
}


@pytest.mark.parametrize("verse", USFM)
def test_usfm_attributes_go_and_clicks_stay(read, verse):
    assert read(f"\\id JON\n\\c 1\n\\p\n\\v 1 Miko {verse} vemu.") == [f"Miko {USFM[verse]} vemu."]
