using CsCheck;
using Pagetide.Bench.Tests;

namespace Pagetide.Tests.Cpus;

public class CpuSetTests
{
    private static readonly Gen<int[]> Members =
        Gen.OneOf(Gen.Int[0, 130], Gen.Int[CpuSet.Capacity - 70, CpuSet.Capacity - 1]).Array[0, 150];

    [Theory]
    [InlineData("\n", "")]
    [InlineData("0-3,8,10-11\n", "0-3,8,10-11")]
    [InlineData("3,1,2,2", "1-3")]
    [InlineData("63-64\0", "63-64")]
    [InlineData("0-8191", "0-8191")]
    public void A_list_is_read_and_written_as_the_kernel_does(string text, string written)
    {
        Assert.True(CpuSet.TryParse(text, out CpuSet set));
        Assert.Equal(written, set.ToString());
    }

    [Theory]
    [InlineData("3-1")]
    [InlineData("-1")]
    [InlineData("1-")]
    [InlineData("1,,2")]
    [InlineData("1-2-3")]
    [InlineData("0,8192")]
    [InlineData("0-99999999999")]
    [InlineData("(null)")]
    public void A_bad_list_gives_no_cpus(string text)
    {
        Assert.False(CpuSet.TryParse(text, out CpuSet set));
        Assert.True(set.IsEmpty);
    }

    [Fact]
    public void It_behaves_as_a_set_and_survives_its_text_form() =>
        Gen.Select(Members, Members).SampleSeeded((left, right) =>
        {
            (CpuSet a, CpuSet b) = (CpuSet.Of(left), CpuSet.Of(right));

            Assert.Equal(left.Union(right).Order(), (a | b).ToArray());
            Assert.Equal(left.Intersect(right).Order(), (a & b).ToArray());
            Assert.Equal(left.Except(right).Order(), (a - b).ToArray());
            Assert.True(CpuSet.TryParse(a.ToString(), out CpuSet parsed) && parsed == a);
        });

    [Fact]
    public void Numbers_out_of_range_are_in_no_set() =>
        Assert.False(CpuSet.All.Contains(-1) || CpuSet.All.Contains(CpuSet.Capacity));
}
