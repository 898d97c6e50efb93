using System.Reflection;
using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;
using System.Text.RegularExpressions;

namespace Pagetide.Tests;

/// <summary>Which project may use which, read from the compiled assemblies.</summary>
public partial class ArchitectureTests
{
    [Theory]
    [InlineData("Pagetide.Core", "")]
    [InlineData("Pagetide.Linux", "Pagetide.Core")]
    [InlineData("pagetide", "Pagetide.Core Pagetide.Linux System.CommandLine Tomlyn")]
    public void A_project_uses_only_the_framework_and_what_lies_below_it(string project, string allowed)
    {
        string framework = Path.GetDirectoryName(typeof(object).Assembly.Location)!;
        IEnumerable<string?> used = Assembly.Load(project).GetReferencedAssemblies().Select(reference => reference.Name)
            .Where(name => !File.Exists(Path.Combine(framework, name + ".dll")));

        Assert.Equal(allowed, string.Join(' ', used.Order(StringComparer.Ordinal)));
    }

    [Theory]
    [InlineData("Pagetide.Core", false)]
    [InlineData("Pagetide.Linux", true)]
    public void Core_has_no_io_clock_or_threads_of_its_own(string project, bool isImpure)
    {
        string[] impure = Read(project, metadata => metadata.TypeReferences.Select(metadata.GetTypeReference)
            .Select(type => $"{metadata.GetString(type.Namespace)}.{metadata.GetString(type.Name)}")
            .Where(name => Impure().IsMatch(name)));

        Assert.True(isImpure == impure.Length > 0, $"{project} uses: {string.Join(", ", impure)}");
    }

    [Theory]
    [InlineData("Pagetide.Core", false)]
    [InlineData("Pagetide.Linux", true)]
    [InlineData("pagetide", false)]
    public void Only_the_linux_project_calls_native_code(string project, bool callsNativeCode)
    {
        string[] imports = Read(project, metadata => metadata.MethodDefinitions.Select(metadata.GetMethodDefinition)
            .Where(method => method.Attributes.HasFlag(MethodAttributes.PinvokeImpl))
            .Select(method => metadata.GetString(method.Name)));

        Assert.Equal(callsNativeCode, imports.Length > 0);
    }

    private static string[] Read(string project, Func<MetadataReader, IEnumerable<string>> query)
    {
        using PEReader image = new(File.OpenRead(Assembly.Load(project).Location));
        return [.. query(image.GetMetadataReader())];
    }

    // Interlocked and Volatile start no thread: they let the caller's threads share a count.
    [GeneratedRegex(
        @"^System\.(IO\.|Net\.|Timers\.|Threading\.(?!Interlocked$|Volatile$)|Diagnostics\.(Process|Stopwatch)"
        + "|Console|Environment|DateTime|TimeProvider|Random)")]
    private static partial Regex Impure();
}
