using CsCheck;
using Pagetide.Bench.Tests;

namespace Pagetide.Tests.Text;

public class SafeTextTests
{
    [Theory]
    [InlineData("/scratch/run 1/気象 é.nc", "/scratch/run 1/気象 é.nc")]
    [InlineData("a\n<3>forged", @"a\x0a<3>forged")]
    [InlineData("\e[2J\u009b", @"\x1b[2J\u009b")]
    [InlineData("a\u202eb\u2028", @"a\u202eb\u2028")]
    public void Only_characters_that_act_are_escaped(string text, string escaped) =>
        Assert.Equal(escaped, SafeText.Escape(text));

    [Fact]
    public void Long_text_is_cut_between_characters() =>
        Assert.Equal("ab🌊...", SafeText.Escape("ab🌊cd", maxLength: 3));

    [Fact]
    public void Any_text_becomes_one_short_line() =>
        Gen.OneOf(Gen.Char['\0', '\u00ff'], Gen.Char['\0', '\uffff']).Array[0, 400].SampleSeeded(characters =>
        {
            string safe = SafeText.Escape(new(characters), maxLength: 100);

            Assert.DoesNotContain(safe, character => char.IsControl(character) || character is '\u2028' or '\u2029');
            Assert.InRange(safe.Length, 0, 110);
        }, count: 500);
}
