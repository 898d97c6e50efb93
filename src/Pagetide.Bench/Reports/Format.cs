using System.Diagnostics.CodeAnalysis;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Reports;

/// <summary>Formats figures to about three digits, the precision of the benchmark. Null stays null.</summary>
internal static class Format
{
    [return: NotNullIfNotNull(nameof(seconds))]
    public static string? Time(double? seconds) => seconds switch
    {
        null => null,
        0 => "0 s",
        < 0.000_999_5 => $"{Number(seconds * 1e6)} us",
        < 0.999_5 => $"{Number(seconds * 1e3)} ms",
        _ => $"{Number(seconds)} s",
    };

    [return: NotNullIfNotNull(nameof(value))]
    public static string? Number(double? value) => value switch
    {
        null => null,
        0 => "0",
        < 9.995 => $"{value:0.00}",
        < 99.95 => $"{value:0.0}",
        _ => $"{value:N0}",
    };

    [return: NotNullIfNotNull(nameof(fraction))]
    public static string? Percent(double? fraction) => fraction switch
    {
        null => null,
        0 => "0%",
        < 0.000_95 => $"{fraction * 100:0.00}%",
        < 0.999_5 => $"{fraction * 100:0.0}%",
        _ => $"{fraction * 100:N0}%",
    };

    /// <summary>A ratio as a signed change: 1.05 is +5.0%.</summary>
    [return: NotNullIfNotNull(nameof(ratio))]
    public static string? Change(double? ratio) => ratio switch
    {
        null => null,
        < 1.999_5 => $"{(ratio - 1) * 100:+0.0;-0.0;0.0}%",
        _ => $"+{(ratio - 1) * 100:N0}%",
    };

    public static string? Whole(double? value) => value is null ? null : $"{value:N0}";

    public static string? Size(double? bytes) => bytes is { } known ? Units.FormatSize(known) : null;

    public static string Count(long count, string noun) => $"{count:N0} {noun}{(count == 1 ? "" : "s")}";
}
