namespace Pagetide.Core.Text;

/// <summary>An amount of memory: a size, or a percentage of whichever node or limit it is applied to.</summary>
internal readonly record struct Amount(long Bytes, double Percent)
{
    public static Amount OfBytes(long bytes) => new(bytes, 0);

    public static Amount OfPercent(double percent) => new(0, percent);

    public static bool TryParse(string text, out Amount amount)
    {
        bool isPercent = Units.TryParsePercent(text, out double percent);
        bool isSize = Units.TryParseSize(text, out long bytes);
        amount = isPercent ? OfPercent(percent) : OfBytes(bytes);
        return isPercent || isSize;
    }

    public long BytesOf(long totalBytes) => Bytes + (long)(totalBytes * Percent / 100);

    public override string ToString() => Percent > 0 ? $"{Percent}%" : Units.FormatSize(Bytes);
}
