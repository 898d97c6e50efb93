using Xunit.Sdk;
using Xunit.v3;

[assembly: TestCollectionOrderer(typeof(NameOrder))]
[assembly: TestMethodOrderer(typeof(NameOrder))]
[assembly: TestCaseOrderer(typeof(NameOrder))]

namespace Pagetide.SystemTests.Selection;

/// <summary>
/// Runs tests in the order of their names. A guest's memory keeps traces of earlier tests, so in xUnit's own order,
/// which changes from run to run, a failure could not be repeated.
/// </summary>
public sealed class NameOrder : ITestCollectionOrderer, ITestMethodOrderer, ITestCaseOrderer
{
    public IReadOnlyCollection<T> OrderTestCollections<T>(IReadOnlyCollection<T> testCollections)
        where T : ITestCollection => By(testCollections, collection => collection.TestCollectionDisplayName);

    public IReadOnlyCollection<T> OrderTestMethods<T>(IReadOnlyCollection<T> testMethods)
        where T : ITestMethod => By(testMethods, method => method.MethodName);

    public IReadOnlyCollection<T> OrderTestCases<T>(IReadOnlyCollection<T> testCases)
        where T : ITestCase => By(testCases, testCase => testCase.TestCaseDisplayName);

    private static T[] By<T>(IEnumerable<T> items, Func<T, string> name) =>
        [.. items.OrderBy(name, StringComparer.Ordinal)];
}
