namespace Pagetide.Tests.Text;

public class UnitsTests
{
    [Theory]
    [InlineData("4096", 4096L)]
    [InlineData("512M", 512 * Units.MiB)]
    [InlineData(" 1.5 GiB ", 1536 * Units.MiB)]
    [InlineData("512Mi", 512 * Units.MiB)]
    [InlineData("2tb", 2 * Units.TiB)]
    [InlineData("", null)]
    [InlineData("1.5", null)]
    [InlineData("-1G", null)]
    [InlineData("1,5G", null)]
    [InlineData("1e9", null)]
    [InlineData("NaN", null)]
    [InlineData("99999999T", null)]
    public void Sizes_are_read_or_refused(string text, long? bytes) =>
        Assert.Equal(bytes, Units.TryParseSize(text, out long read) ? read : null);

    [Theory]
    [InlineData("250ms", 0.25)]
    [InlineData("30", 30.0)]
    [InlineData("1.5 s", 1.5)]
    [InlineData("2min", 120.0)]
    [InlineData("1h", 3600.0)]
    [InlineData("-1s", null)]
    [InlineData("soon", null)]
    [InlineData("1h30m", null)]
    [InlineData("99999999999999999999h", null)]
    public void Durations_are_read_or_refused(string text, double? seconds) =>
        Assert.Equal(seconds, Units.TryParseDuration(text, out TimeSpan read) ? read.TotalSeconds : null);

    [Theory]
    [InlineData("12.5 %", Units.GiB)]
    [InlineData("100%", 8 * Units.GiB)]
    [InlineData("0%", 0L)]
    [InlineData("64M", 64 * Units.MiB)]
    [InlineData("101%", null)]
    [InlineData("%", null)]
    public void An_amount_is_a_size_or_a_share(string text, long? bytesOfEightGiB) =>
        Assert.Equal(bytesOfEightGiB, Amount.TryParse(text, out Amount amount) ? amount.BytesOf(8 * Units.GiB) : null);

    [Theory]
    [InlineData(0, "0 B")]
    [InlineData(2048, "2 KiB")]
    [InlineData(512 * Units.MiB, "512 MiB")]
    [InlineData(-1536 * Units.MiB, "-1.5 GiB")]
    [InlineData(4 * Units.TiB, "4.0 TiB")]
    public void Sizes_are_written_in_the_largest_unit(long bytes, string text) =>
        Assert.Equal(text, Units.FormatSize(bytes));

    [Theory]
    [InlineData(0.0025, "2.5 ms")]
    [InlineData(90, "90 s")]
    [InlineData(600, "10 min")]
    [InlineData(3 * 3600, "3 h")]
    [InlineData(5 * 86400, "5 days")]
    public void Durations_are_written_in_a_natural_unit(double seconds, string text) =>
        Assert.Equal(text, Units.FormatDuration(TimeSpan.FromSeconds(seconds)));
}
