using Xunit.v3;

namespace Pagetide.SystemTests.Selection;

/// <summary>
/// Limits a test to some kernels, and runs it on the newest of them. On the others the scripts filter it out, so it is
/// never skipped.
/// </summary>
[AttributeUsage(AttributeTargets.Class | AttributeTargets.Method)]
public sealed class KernelsAttribute : Attribute, ITraitAttribute
{
    public string From { get; set; } = "0.0";

    public string Before { get; set; } = "99.0";

    public IReadOnlyCollection<KeyValuePair<string, string>> GetTraits() =>
        !Allows(Kernel.UnderTest) ? [new("OtherKernel", "true")]
        : Kernel.UnderTest == Kernel.All.Last(Allows) ? [new("ThisKernel", "true")]
        : [];

    private bool Allows(Kernel kernel) => kernel.IsAtLeast(From) && !kernel.IsAtLeast(Before);
}
