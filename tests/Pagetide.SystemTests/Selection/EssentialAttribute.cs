using Xunit.v3;

namespace Pagetide.SystemTests.Selection;

/// <summary>
/// `make test` runs this <see cref="NodeTest"/> on the oldest and the newest kernel, and `make test-all` on every one.
/// It should use the shared node, so that each kernel boots once.
/// </summary>
[AttributeUsage(AttributeTargets.Class | AttributeTargets.Method)]
public sealed class EssentialAttribute : Attribute, ITraitAttribute
{
    public IReadOnlyCollection<KeyValuePair<string, string>> GetTraits() => [new("Essential", "true")];
}
