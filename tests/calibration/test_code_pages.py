import pytest

from ttdcompiler import InputError, compile_design

BOARD = '# 位相器の表\ndescription = "8素子の配列"\n[[layer]]\nname = "ps"\nkind = "phase"\nbits = 3\nfanout = 4\n'


def compiled(tmp_path, text, encoding):
    (tmp_path / "b.toml").write_bytes(text.encode(encoding))
    return compile_design(board=tmp_path / "b.toml", carrier=1e9, bandwidth=0, angle=0)


@pytest.mark.parametrize("encoding", ["cp932", "gbk"])
def test_comments_and_descriptions_may_be_in_any_code_page(tmp_path, encoding):
    assert compiled(tmp_path, BOARD, encoding).verified


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ('"ps"', '"表"', "cp932"),  # its second byte is a backslash
        ('"ps"', '"移相器"', "gbk"),
        ("bits = ", "bits\u3000= ", "cp932"),
        ('"phase"', '"delay"\nstep = "1 μs"', "cp932"),
        ('"phase"', '"delay"\nstep = "\uff15 ps"', "cp932"),
    ],
)
def test_a_value_in_another_code_page_is_refused_with_its_cause(tmp_path, old, new, encoding):
    with pytest.raises(InputError, match="Shift-JIS; save the file as UTF-8"):
        compiled(tmp_path, BOARD.replace(old, new), encoding)
