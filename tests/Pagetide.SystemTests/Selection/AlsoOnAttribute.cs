using Xunit.v3;

namespace Pagetide.SystemTests.Selection;

/// <summary>A <see cref="NodeTest"/> runs on the newest kernel that it can. This adds older ones.</summary>
[AttributeUsage(AttributeTargets.Class | AttributeTargets.Method)]
public sealed class AlsoOnAttribute(params string[] series) : Attribute, ITraitAttribute
{
    public IReadOnlyList<string> Series => series;

    public IReadOnlyCollection<KeyValuePair<string, string>> GetTraits() =>
        series.Contains(Kernel.UnderTest.Series) ? [new("ThisKernel", "true")] : [];
}
